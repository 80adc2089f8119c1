/** Serves a mount as a process of its own: the banner, and the signals that end it. */

import { printable } from "../base/printable.ts";
import type { CardOptions } from "../machine/options.ts";
import { onEndingSignal } from "../os/signals.ts";
import { mountCards, type Mounted } from "../../fs/mount.ts";
import { shellWord } from "../os/output.ts";

export interface MountOptions extends CardOptions {
  readonly background?: boolean;
  readonly allowOther?: boolean;
}

function banner({ path, addresses }: Mounted, { fwlog, background }: MountOptions): string {
  const logging = [
    "echo verbose > fwlog/modules/link",
    "echo 1 > fwlog/enable",
    "echo down > sim/link; echo up > sim/link; sleep 1",
    "cat fwlog/data > ~/fwlog.bin",
    "icefs decode ~/fwlog.bin",
  ];
  const lines = [
    `cd ${shellWord(`${path}/${addresses[0]}`)}`,
    "cat info",
    ...fwlog === false ? [] : logging,
  ];
  return `Mounted on ${printable(path)}. Try${background ? "" : ", in another shell"}:\n\n` +
    lines.map((line) => `  ${line}\n`).join("") +
    `\nTo end it: ${background ? "" : "Ctrl-C, or "}fusermount3 -uz ${shellWord(path)}\n`;
}

export async function serve(
  folder: string,
  options: MountOptions,
  announce: (banner: string) => void,
): Promise<void> {
  const { background: _, allowOther, ...cards } = options;
  // Until the mount, a signal may end us as it likes, as while a report is read from the terminal.
  // Listeners run only once the loop does, so one that comes in between still leads to an unmount.
  const beforeMount = (): void => onEndingSignal(() => mounted.stop());
  const mounted: Mounted = await mountCards(folder, cards, { allowOther, beforeMount });
  try {
    announce(banner(mounted, options));
  } catch {
    // That nobody reads the banner is no reason to take the mount away.
  }
  await mounted.run();
}
