/** `icefs capture`. */

import { codeOf, expected, type IcefsError, quote, reasonOf, UsageError } from "../base/errors.ts";
import { cardVersions } from "../capture/card-versions.ts";
import { findFunction, FwlogFiles } from "../capture/fwlog-files.ts";
import { OutputFiles } from "../capture/output-files.ts";
import { PATIENCE_MS, Recorder } from "../capture/recorder.ts";
import { watchResets } from "../capture/reset-watch.ts";
import { LOG_LEVELS, LOG_MODULES } from "../formats/log-record.ts";
import { checkChoice } from "../machine/options.ts";
import { onEndingSignal, STATUS_OF_SIGNAL } from "../os/signals.ts";
import { printError, warn } from "../os/output.ts";

const DESCRIPTION_VERSION = 1;
/** After a signal, a write to the output may take this long. */
const OUTPUT_GRACE_MS = 2000;
const PROGRESS_MS = 250;

/** Ctrl-C reaches the command from the terminal too, so it gets this long before we pass it on. */
const SIGNAL_GRACE_MS = 300;

interface Options {
  readonly output: string;
  readonly level?: string;
  readonly duration?: string;
  readonly force?: boolean;
}

/** Pairs of module and level, with `all` first so that it never undoes a named module. */
function parseLevels(text: string): [string, string][] {
  const pairs = text.toLowerCase().split(",").map((item): [string, string] => {
    const at = item.indexOf("=");
    const [module, level] = [at < 0 ? "all" : item.slice(0, at).trim(), item.slice(at + 1).trim()];
    checkChoice("the module", module, [...LOG_MODULES, "all"]);
    checkChoice("the level", level, LOG_LEVELS);
    return [module, level];
  });
  return pairs.sort(([a], [b]) => Number(b === "all") - Number(a === "all"));
}

function chooseLevels(
  current: Record<string, string>,
  wanted?: [string, string][],
): Record<string, string> {
  const levels = { ...current };
  const silent = Object.values(current).every((level) => level === "none");
  for (const [module, level] of wanted ?? (silent ? [["all", "normal"]] : [])) {
    for (const name of module === "all" ? Object.keys(levels) : [module]) levels[name] = level;
  }
  return levels;
}

function parseDurationMs(text: string | undefined): number {
  if (text === undefined) return Infinity;
  if (/^(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) > 0) return Number(text) * 1000;
  throw new UsageError(`the duration cannot be ${quote(text)}: use a number of seconds above 0`);
}

function size(bytes: number): string {
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

/** The command that a capture runs beside. */
class Child {
  /** As a shell would give it, once the command has ended. */
  status?: number;
  readonly ended: Promise<void>;
  #process?: Deno.ChildProcess;

  /** `logOnStdout` sends the command's output to standard error, out of the log's way. */
  constructor([program, ...args]: string[], { logOnStdout }: { logOnStdout: boolean }) {
    try {
      const stdout = logOnStdout ? "piped" : "inherit";
      const child = this.#process = new Deno.Command(program, {
        args,
        stdin: "inherit",
        stdout,
        stderr: "inherit",
      }).spawn();
      if (logOnStdout) {
        child.stdout.pipeTo(Deno.stderr.writable, { preventClose: true }).catch(() => {});
      }
      this.ended = child.status.then(({ code }) => void (this.status = code));
    } catch (error) {
      warn(`cannot run ${quote(program)}: ${reasonOf(error)}`);
      this.status = codeOf(error) === "EACCES" ? 126 : 127;
      this.ended = Promise.resolve();
    }
  }

  signal(signal: Deno.Signal): void {
    try {
      if (this.status === undefined) this.#process?.kill(signal);
    } catch {
      // It has just ended.
    }
  }
}

/** Polls until something ends the capture, and returns what did. */
async function record(recorder: Recorder, { output, durationMs, child, interrupted }: {
  output: OutputFiles;
  durationMs: number;
  child?: Child;
  interrupted: () => boolean;
}): Promise<"signal" | "duration" | "command"> {
  const showProgress = Deno.stderr.isTerminal() && !child;
  const startMs = performance.now();
  let shown = { atMs: startMs, bytes: output.bytes };
  try {
    for (;; await recorder.idle()) {
      await recorder.poll();
      const nowMs = performance.now();
      if (child ? child.status !== undefined : interrupted()) return child ? "command" : "signal";
      if (nowMs - startMs >= durationMs) return "duration";
      // A command may yet bring the driver back.
      if (!child && recorder.outage && nowMs - recorder.outage.sinceMs > PATIENCE_MS) {
        throw recorder.outage.error;
      }
      if (!showProgress || nowMs - shown.atMs < PROGRESS_MS) continue;
      const { bytes } = output;
      printError(
        `\r\x1b[K${size(bytes)} at ${
          size((bytes - shown.bytes) * 1000 / (nowMs - shown.atMs))
        }/s; Ctrl-C ends`,
      );
      shown = { atMs: nowMs, bytes };
    }
  } finally {
    if (showProgress) printError("\r\x1b[K");
  }
}

export async function capture(given: string, command: string[], options: Options): Promise<void> {
  const wanted = options.level === undefined ? undefined : parseLevels(options.level);
  const durationMs = parseDurationMs(options.duration);
  const folder = findFunction(given);
  const files = new FwlogFiles(folder);
  const before = files.settings();
  const output = new OutputFiles(options.output, options);
  const levels = chooseLevels(before.levels, wanted);
  const watch = watchResets(folder);
  if (!watch.path) warn("cannot read /dev/kmsg, so a reset would leave a gap that is not reported");
  // The terminal's last line may be the one that shows progress.
  const clearLine = Deno.stderr.isTerminal() && command.length === 0 ? "\r\x1b[K" : "";
  const recorder = new Recorder(files, {
    before,
    levels,
    output,
    watch,
    warn(text) {
      printError(clearLine);
      warn(text);
    },
  });

  let stoppedBy: Deno.Signal | undefined;
  let child: Child | undefined;
  onEndingSignal((signal) => {
    stoppedBy ??= signal;
    setInterval(() => output.giveUp(OUTPUT_GRACE_MS), PROGRESS_MS);
    setTimeout(() => child?.signal(signal), signal === "SIGINT" ? SIGNAL_GRACE_MS : 0);
  });

  const started = new Date();
  const heading = {
    format: DESCRIPTION_VERSION,
    source: folder,
    versions: cardVersions(folder),
    command,
    settings: recorder.during,
    settings_before: before,
    kernel_log: watch.path,
    started: started.toISOString(),
  };
  output.describe(heading, { final: false });
  let endedBy = "error";
  let failure: IcefsError | undefined;
  try {
    await recorder.start();
    if (command.length > 0 && !stoppedBy) {
      child = new Child(command, { logOnStdout: options.output === "-" });
    }
    endedBy = await record(recorder, { output, durationMs, child, interrupted: () => !!stoppedBy });
  } catch (error) {
    failure = expected(error);
  } finally {
    const unrestored = await recorder.finish();
    if (unrestored && failure && unrestored.message !== failure.message) warn(unrestored.message);
    failure ??= unrestored;
  }

  // A command is not cut short because its log could not be kept: it may be updating a card.
  if (endedBy === "duration") child?.signal("SIGTERM");
  const ended = new Date();
  try {
    output.describe({
      ...heading,
      ended: ended.toISOString(),
      seconds: (ended.getTime() - started.getTime()) / 1000,
      ended_by: endedBy,
      ...failure && { error: failure.message },
      bytes: output.bytes,
      ...recorder.counts,
      gaps: recorder.gaps.list,
    }, { final: true });
  } catch (error) {
    failure ??= expected(error);
  }
  if (endedBy !== "duration") await child?.ended;
  if (failure) throw failure;
  if (Deno.stderr.isTerminal()) {
    const { resets, driver_reloads, full_drains } = recorder.counts;
    const gaps = resets + driver_reloads + full_drains;
    const caveat = gaps === 0 ? "" : `, with ${gaps === 1 ? "a gap" : `${gaps} gaps`}`;
    warn(`saved ${size(output.bytes)} to ${quote(options.output)}${caveat}`);
  }
  if (endedBy === "command") Deno.exitCode = child!.status!;
  if (endedBy === "signal" && command.length > 0) {
    warn("stopped before the command had started");
    Deno.exitCode = STATUS_OF_SIGNAL[stoppedBy!]!;
  }
}
