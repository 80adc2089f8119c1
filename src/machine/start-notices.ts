/** What to tell a user whose cards did not come up whole. */

import { quote } from "../base/errors.ts";
import { shellWord } from "../os/output.ts";
import { COMMON_PACKAGE } from "./firmware-files.ts";
import type { Machine } from "./machine.ts";
import type { CardOptions } from "./options.ts";

const DEVICE_MESSAGE = /\bice ([\da-f]+:[\da-f]{2}:[\da-f]{2}\.\d): (.*)/;
const PROBE_FAILED = /^probe with driver ice failed/;
const REASON_TO_STOP = /^The driver for the device stopped/;
const SAFE_MODE = /\s*Entering safe mode\.?$/i;

export interface Start {
  readonly options: CardOptions;
  /** Whether the firmware path has a DDP package. */
  readonly hasPackage: boolean;
  /** The kernel's log once every probe has ended. Warnings and errors are enough. */
  readonly messages: readonly string[];
}

/** The functions that logged such a message, and the first one's words. */
function logged(
  messages: readonly string[],
  pattern: RegExp,
): { who: string; words: string } | undefined {
  const found = messages.map((message) => DEVICE_MESSAGE.exec(message.trimEnd()) ?? [])
    .filter(([, , text]) => text !== undefined && pattern.test(text));
  if (found.length === 0) return undefined;
  const [, address, words] = found[0];
  const others = new Set(found.map(([, other]) => other)).size - 1;
  return { who: others > 0 ? `${address} and ${others} more` : address, words };
}

/** Goes by what the driver logged, so it holds for any driver and any cause. */
export function startNotices({ options, hasPackage, messages }: Start): string[] {
  const lines: string[] = [];
  const dead = logged(messages, PROBE_FAILED);
  if (dead) {
    const { words } = logged(messages, REASON_TO_STOP) ?? dead;
    lines.push(`the driver's probe failed on ${dead.who}: ${words}`);
  }
  const safe = logged(messages, SAFE_MODE);
  const outcome = safe && `the driver is in safe mode on ${safe.who}`;
  const { firmwarePath } = options;
  if (firmwarePath !== undefined && !hasPackage) {
    lines.push(
      `--firmware-path ${quote(firmwarePath)} has no DDP package` +
        (outcome ? `, so ${outcome}` : dead ? "" : ", so the built-in one stands in") +
        `; write one with: icefs firmware ddp -o ${shellWord(`${firmwarePath}/${COMMON_PACKAGE}`)}`,
    );
  } else if (safe) lines.push(`${outcome}: ${safe.words.replace(SAFE_MODE, "")}`);
  return lines;
}

/** For our own driver, as far as it has probed. */
export function machineNotices({ firmware, kernelLog }: Machine, options: CardOptions): string[] {
  const messages = kernelLog.records.toArray().map(({ text }) => text);
  return startNotices({ options, hasPackage: firmware.hasPackage, messages });
}
