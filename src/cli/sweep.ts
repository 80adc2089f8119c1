/** `icefs sweep`. */

import { codeOf, quote, UsageError } from "../base/errors.ts";
import type { CardOptions } from "../machine/options.ts";
import { print, tellFailure, warn } from "../os/output.ts";
import { onEndingSignal, STATUS_OF_SIGNAL } from "../os/signals.ts";
import { checkWritable, writeReport, writeResult } from "../report/file.ts";
import type { SweepRecord } from "../report/format.ts";
import { sweepLines } from "../report/text.ts";
import { Progress } from "../run/kernel/build/progress.ts";
import { OWN_FAILURE } from "../run/options.ts";
import { junitXml } from "../sweep/junit.ts";
import { type Audience, Sweep, type SweepSettings } from "../sweep/sweep.ts";
import { modeOf } from "../sweep/trial.ts";

interface Outputs {
  readonly json?: boolean;
  readonly junit?: string;
}

type Given = CardOptions & Outputs & Partial<Omit<SweepSettings, "cards" | "command">>;

function settingsOf(command: string[], given: Given): SweepSettings {
  const { quiet, report, kernel, kernelDir, check, rerun, timeout, ...others } = given;
  const { jobs = navigator.hardwareConcurrency, shard, exhaustive, pairs, ...rest } = others;
  const { json: _, junit: _junit, ...cards } = rest;
  const trial = { command, cards, quiet, report, kernel, kernelDir, check, rerun, timeout };
  return { ...trial, jobs, shard, exhaustive, pairs };
}

/** Each job reads them, and so does a replay. */
function refuseStreams({ like, flashImage, sim = [] }: CardOptions): void {
  const paths = [like ?? [], flashImage ?? [], sim.map((text) => text.split("=@")[1] ?? [])].flat(
    2,
  );
  const stream = paths.find((path) => /^(-$|\/dev\/(stdin$|fd\/)|\/proc\/self\/)/.test(path));
  if (stream === undefined) return;
  throw new UsageError(`a sweep reads ${quote(stream)} many times: save it, and give the file`);
}

function audienceOf({ quiet }: SweepSettings): Audience {
  if (!quiet) return { notice: warn, progress: (title, total) => new Progress(title, { total }) };
  return { notice() {}, progress: () => ({ advance() {}, [Symbol.dispose]() {} }) };
}

function printRecord(record: SweepRecord, { json }: Outputs): void {
  if (!json) return print(`${sweepLines(record).join("\n")}\n`);
  const { points, planned, set_apart } = record;
  const findings = record.findings.map(({ also: _, run: _run, ...finding }) => finding);
  const extra = { ...points < planned && { planned }, ...set_apart.length > 0 && { set_apart } };
  print(`${JSON.stringify({ points, findings, ...extra }, undefined, 2)}\n`);
}

async function sweepAndTell(settings: SweepSettings, outputs: Outputs): Promise<number> {
  const { command, report } = settings;
  const { junit } = outputs;
  const heading = { mode: modeOf(settings), command, started: new Date().toISOString() };
  refuseStreams(settings.cards);
  for (const path of [report, junit]) if (path !== undefined) checkWritable(path);
  if (heading.mode === "kernel") {
    // Here, so that a first build shows its progress and is made once.
    (await import("../run/kernel/boot.ts")).checkKernelOptions(settings.cards);
    await (await import("../run/kernel/build/kernel.ts")).findKernel(settings);
  }

  const sweep = new Sweep(settings, audienceOf(settings));
  let stoppedBy: Deno.Signal | undefined;
  let error: string | undefined;
  onEndingSignal((signal) => {
    stoppedBy ??= signal;
    sweep.close();
  });
  try {
    await sweep.run();
  } catch (failure) {
    error = stoppedBy ? `the sweep was stopped by ${stoppedBy}` : tellFailure(failure);
  } finally {
    await sweep.close();
  }

  const record = sweep.record();
  if (stoppedBy && !record) warn("stopped before the first point");
  if (sweep.missed > 0) error ??= record?.verdict;
  if (junit !== undefined) {
    writeResult(junit, junitXml(command, { record, entries: sweep.tally.entries, error }));
  }
  if (record && report !== undefined) writeReport(report, { ...heading, type: "sweep", ...record });
  try {
    if (record) printRecord(record, outputs);
  } catch (failure) {
    // A reader that has left changes nothing about the findings.
    if (codeOf(failure) !== "EPIPE") throw failure;
  }
  if (stoppedBy) return STATUS_OF_SIGNAL[stoppedBy]!;
  return record?.findings.length ? 1 : error === undefined ? 0 : OWN_FAILURE;
}

/** Returns the exit status. */
export function sweepCommand(command: string[], given: Given): Promise<number> {
  return sweepAndTell(settingsOf(command, given), given).catch((error) => {
    tellFailure(error);
    return OWN_FAILURE;
  });
}
