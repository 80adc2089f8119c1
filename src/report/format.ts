/** What `--report` stores: docs/report.md. */

import { IcefsError } from "../base/errors.ts";
import { IS, type Shape } from "../base/shape.ts";

export const FORMAT = { format: "icefs-report", version: 1 } as const;

export type Values = Readonly<Record<string, string>>;

export interface FunctionState {
  readonly address: string;
  readonly interface: string;
  readonly powered: boolean;
  readonly bound: boolean;
  readonly answering: boolean;
  readonly safe_mode: boolean;
  readonly link: string;
  /** Whether the firmware log is on for this function. */
  readonly logging: boolean;
  readonly running: Values;
  readonly stored: Values;
  /** The modules that wait for an activation. */
  readonly pending: readonly string[];
  /** The permanent parameters. */
  readonly settings: Values;
}

export interface TimelineEvent {
  readonly time_us: number;
  /** A function, a card, or none for the whole host. */
  readonly address?: string;
  readonly kind: "run" | "request" | "phase" | "reset" | "message" | "firmware" | "fault";
  text: string;
  duration_us?: number;
  /** How a request failed. */
  error?: string;
  /** Of a message, where it is known. */
  readonly level?: string;
  /** A request that is known only by the commands that the card got. */
  readonly inferred?: true;
  readonly injected?: true;
}

export interface Ending {
  /** `failure` is icefs's own, or the guest kernel's. */
  readonly how: "exit" | "signal" | "power-loss" | "timeout" | "failure";
  /** As a shell shows it. */
  readonly status: number;
}

export interface RunRecord {
  readonly verdict: string;
  readonly ending: Ending;
  /** Why the run may not show what it was meant to: what `--strict` refuses. */
  readonly doubts: readonly string[];
  /** Once the cards were up, and at the end. */
  readonly start: readonly FunctionState[];
  readonly functions: readonly FunctionState[];
  readonly timeline: readonly TimelineEvent[];
  /** The end of what the command printed, where icefs took it. */
  readonly output?: string;
}

export interface Finding {
  readonly kind: "false-success" | "hang" | "check-failed" | "no-recovery";
  /** What `--fail` takes. */
  readonly fail: string;
  readonly status: number;
  readonly summary: string;
  readonly replay: string;
}

export interface RecordedFinding extends Finding {
  /** The other points with the same cause. */
  readonly also: readonly string[];
  readonly run: RunRecord;
}

/** A point that says nothing about the command. */
export interface SetApart {
  readonly fail: string;
  readonly reason: string;
}

export interface SweepRecord {
  readonly verdict: string;
  /** Those that were run, and those that were to be. */
  readonly points: number;
  readonly planned: number;
  readonly findings: readonly RecordedFinding[];
  readonly set_apart: readonly SetApart[];
  readonly clean: RunRecord;
}

export interface Heading {
  readonly mode: "plain" | "kernel";
  readonly command: readonly string[];
  /** In ISO 8601. */
  readonly started: string;
}

export type ReportContent =
  & Heading
  & ({ readonly type: "run" } & RunRecord | { readonly type: "sweep" } & SweepRecord);

export type Report = typeof FORMAT & ReportContent;

type Schema = Shape | [Schema] | { readonly [field: string]: Schema };

const optional = ({ name, fits }: Shape): Shape => ({
  name,
  fits: (value) => value === undefined || fits(value),
});
const allOf = (shape: Shape, ...fields: string[]): Record<string, Shape> =>
  Object.fromEntries(fields.map((field) => [field, shape]));

const STATE: Schema = {
  ...allOf(IS.text, "address", "interface", "link"),
  ...allOf(IS.boolean, "powered", "bound", "answering", "safe_mode", "logging"),
  ...allOf(IS.textRecord, "running", "stored", "settings"),
  pending: IS.textList,
};
const RUN: Schema = {
  verdict: IS.text,
  ending: { how: IS.text, status: IS.number },
  doubts: IS.textList,
  start: [STATE],
  functions: [STATE],
  timeline: [{
    time_us: IS.number,
    duration_us: optional(IS.number),
    ...allOf(IS.text, "kind", "text"),
    ...allOf(optional(IS.text), "address", "error", "level"),
  }],
  output: optional(IS.text),
};
const SWEEP: Schema = {
  verdict: IS.text,
  ...allOf(IS.number, "points", "planned"),
  findings: [{
    ...allOf(IS.text, "kind", "fail", "summary", "replay"),
    status: IS.number,
    also: IS.textList,
    run: RUN,
  }],
  set_apart: [allOf(IS.text, "fail", "reason")],
  clean: RUN,
};
const HEADING: Schema = { ...allOf(IS.text, "mode", "started"), command: IS.textList };

function damaged(why: string): IcefsError {
  return new IcefsError("EINVAL", `it is damaged: ${why}`);
}

function check(value: unknown, schema: Schema, path: string): void {
  if (Array.isArray(schema)) {
    if (!Array.isArray(value)) throw damaged(`${path} is not an array`);
    value.forEach((item, i) => check(item, schema[0], `${path}[${i}]`));
  } else if (typeof schema.fits === "function") {
    if (!schema.fits(value)) throw damaged(`${path} is not ${schema.name}`);
  } else {
    if (typeof value !== "object" || value === null) throw damaged(`${path} is not an object`);
    for (const [field, inner] of Object.entries(schema)) {
      check((value as Record<string, unknown>)[field], inner, `${path}.${field}`);
    }
  }
}

export function parseRunReport(json: string): Report {
  let report: Report;
  try {
    report = JSON.parse(json);
  } catch {
    throw damaged("its JSON is cut short or not valid");
  }
  check(report, { version: IS.number, type: IS.text }, "");
  if (report.version > FORMAT.version) {
    throw new IcefsError(
      "EINVAL",
      `its format version ${report.version} is newer than ${FORMAT.version}, the last that this icefs reads`,
    );
  }
  check(report, HEADING, "");
  check(report, report.type === "sweep" ? SWEEP : RUN, "");
  return report;
}
