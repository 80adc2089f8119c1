/** The `icefs run` that repeats one trial of a sweep. */

import type { CardOptions } from "../machine/options.ts";
import { realPath } from "../os/files.ts";
import { commandLine } from "../os/output.ts";
import { pathOf } from "../os/program.ts";
import type { Finding } from "../report/format.ts";
import type { TrialSettings } from "./trial.ts";

const PROGRAM = pathOf(new URL("../../bin/icefs", import.meta.url));

/** Its path, unless a shell finds this very icefs by name. */
function programName(): string {
  const found = (Deno.env.get("PATH") ?? "").split(":").map((folder) =>
    realPath(`${folder}/icefs`)
  );
  return found.find(Boolean) === realPath(PROGRAM) ? "icefs" : PROGRAM;
}

/** Each is named as its option is. */
function optionWords(options: Omit<CardOptions, "fwlog"> | Partial<TrialSettings>): string[] {
  return Object.entries(options).flatMap(([name, value]) => {
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    if (value === undefined || typeof value === "boolean") return value ? [flag] : [];
    const values = typeof value === "object" && !Array.isArray(value)
      ? Object.entries(value).map((setting) => setting.join("="))
      : [value].flat();
    return values.flatMap((each) => [flag, String(each)]);
  });
}

export function replayLine(
  { kind, fail, status }: Pick<Finding, "kind" | "fail" | "status">,
  { settings, timeoutMs }: { settings: TrialSettings; timeoutMs: number },
): string {
  const { cards: { fwlog, ...cards }, command, kernel, kernelDir } = settings;
  const isOfCheck = kind === "check-failed";
  const sequel = optionWords({
    check: isOfCheck ? settings.check : undefined,
    rerun: kind === "no-recovery" || (isOfCheck && fail.includes("power-loss")),
    timeout: status === 124 ? timeoutMs / 1000 : undefined,
  });
  return commandLine([
    programName(),
    "run",
    ...optionWords({ kernel, kernelDir, ...cards }),
    ...fwlog === false ? ["--no-fwlog"] : [],
    ...sequel.length > 0 ? sequel : ["--throw-away"],
    ...["--fail", fail, "--"],
    ...command,
  ]);
}
