/** States and endings in a user's words. */

import { listed } from "../base/counting.ts";
import type { Ending, FunctionState, Values } from "./format.ts";

const NVM = "fw.psid.api";
/** The first that differs stands for all, since they change together. */
const TELLING_KEYS = [NVM, "fw.bundle_id", "fw.mgmt", "fw.undi", "fw.netlist", "fw.app"];

export interface Difference {
  /** The same for the same kind of harm, wherever it is. */
  readonly kind: string;
  /** Words that "with" may go before. */
  readonly text: string;
}

export function cardOf(address: string): string {
  return address.replace(/\.\d$/, "");
}

/** What is wrong with a function's driver, if anything is. */
export function troubleOf(state: FunctionState): string | undefined {
  if (!state.powered) return "without power";
  if (!state.bound) return "without a driver";
  if (!state.answering) return "not answering";
  return state.safe_mode ? "in safe mode" : undefined;
}

/** Words that follow the command's name. */
export function endingText({ how, status }: Ending): string {
  return {
    "exit": `exited ${status}`,
    "signal": `was killed by signal ${status - 128}`,
    "power-loss": "was cut off by the power loss",
    "timeout": "did not end in time",
    "failure": "could not be seen to its end",
  }[how];
}

function differingKey(a: Values, b: Values): string | undefined {
  return [...TELLING_KEYS, ...Object.keys(a), ...Object.keys(b)].find((key) => a[key] !== b[key]);
}

function version(key: string, values: Values): string {
  return `${key === NVM ? "NVM" : key === "fw.app" ? "DDP package" : key} ${values[key] ?? "none"}`;
}

function withoutPackage(values: Values): Values {
  return Object.fromEntries(Object.entries(values).filter(([key]) => !key.startsWith("fw.app")));
}

interface Comparison {
  readonly got: FunctionState;
  readonly wanted: FunctionState;
  readonly start: FunctionState;
}

function firmwareDifference({ got, wanted, start }: Comparison): Difference | undefined {
  // A package that is missing is a part of the driver's trouble.
  const hasBoth = got.running["fw.app"] && wanted.running["fw.app"];
  const [has, wants] = [got, wanted].map(({ running }) =>
    hasBoth ? running : withoutPackage(running)
  );
  const running = differingKey(has, wants);
  if (running) {
    const now = version(running, has);
    const isStored = got.stored[running] === wants[running];
    const text = has[running] === start.running[running]
      ? `${now} still running${isStored ? ` (${wants[running]} is only stored)` : ""}`
      : `${now} running in place of ${wants[running]}`;
    return { kind: "running", text };
  }
  if (got.pending.join() === wanted.pending.join() && !differingKey(got.stored, wanted.stored)) {
    return undefined;
  }
  const key = differingKey(got.stored, wanted.stored) ?? NVM;
  const text = got.pending.length === 0
    ? `${version(key, wanted.stored)} not stored`
    : `${version(key, got.stored)} left pending`;
  return { kind: "stored", text };
}

function settingDifference({ got, wanted, start }: Comparison): Difference | undefined {
  const key = differingKey(got.settings, wanted.settings);
  if (!key) return undefined;
  const value = got.settings[key];
  const text = value === start.settings[key]
    ? `${key} still ${value}`
    : `${key} ${value} in place of ${wanted.settings[key]}`;
  return { kind: "setting", text };
}

/** Only the first, since a driver's trouble brings the others with it. */
function functionDifference({ got, wanted }: Comparison): Difference | undefined {
  const { address } = got;
  const trouble = troubleOf(got);
  if (trouble !== troubleOf(wanted)) {
    const kind = trouble ?? "up";
    return { kind, text: `${address} ${trouble ?? `up, and not ${troubleOf(wanted)}`}` };
  }
  if (got.link !== wanted.link) return { kind: "link", text: `the link of ${address} ${got.link}` };
  if (got.logging === wanted.logging) return undefined;
  return { kind: "log", text: `the firmware log of ${address} ${got.logging ? "on" : "off"}` };
}

/** How the cards are otherwise than one of the `wanted` ends, in the words of the first. */
export function differences(
  states: readonly FunctionState[],
  { wanted: ends, start }: {
    wanted: readonly (readonly FunctionState[])[];
    start: readonly FunctionState[];
  },
): Difference[] {
  const cards = Map.groupBy(states, ({ address }) => cardOf(address));
  return [...cards].flatMap(([card, functions]) => {
    const [first, ...others] = ends.map((end) =>
      functions.flatMap((got, pf): Difference[] => {
        const [wanted, before = got] = [end, start].map((all) =>
          all.find(({ address }) => address === got.address)
        );
        if (!wanted) return [{ kind: "ports", text: `a further port ${got.address}` }];
        const comparison = { got, wanted, start: before };
        const ofCard = (pf === 0 ? [firmwareDifference, settingDifference] : [])
          .flatMap((find) => find(comparison) ?? [])
          .map(({ kind, text }) => ({ kind, text: cards.size > 1 ? `${text} on ${card}` : text }));
        return [...ofCard, functionDifference(comparison) ?? []].flat();
      })
    );
    return others.some(({ length }) => length === 0) ? [] : first;
  });
}

function cardChanges(now: FunctionState, before: FunctionState): string[] {
  const key = differingKey(now.running, before.running);
  const changed = key && now.running[key] && before.running[key];
  const stored = differingKey(now.stored, withoutPackage(now.running)) ?? NVM;
  const setting = differingKey(now.settings, before.settings);
  return [
    changed
      ? `went from ${version(key, before.running)} to ${now.running[key]}`
      : `${now.powered ? "still runs" : "still has"} ${version(NVM, now.running)}`,
    ...now.pending.length > 0 ? [`has ${version(stored, now.stored)} stored but not active`] : [],
    ...setting ? [`has ${setting} set to ${now.settings[setting]}`] : [],
  ];
}

/** A few sentences on what a run has made of the cards. */
export function outcomeText(
  start: readonly FunctionState[],
  end: readonly FunctionState[],
): string {
  const before = new Map(start.map((state) => [state.address, state]));
  const facts = end.flatMap((now) => {
    const was = before.get(now.address) ?? now;
    const isFirst = now.address.endsWith(".0");
    const trouble = troubleOf(now);
    const own = trouble ?? (now.link === was.link ? undefined : `with its link ${now.link}`);
    return [
      ...isFirst ? [[`Card ${cardOf(now.address)}`, listed(cardChanges(now, was))]] : [],
      ...own && now.powered ? [[now.address, `ends ${own}`]] : [],
    ];
  });
  return [...Map.groupBy(facts, ([, fact]) => fact)].map(([fact, subjects]) => {
    const [[first], ...others] = subjects;
    const likewise = listed(others.map(([subject]) => subject.replace(/^Card /, "")));
    return `${first} ${fact}${likewise && `; likewise ${likewise}`}.`;
  }).join(" ");
}

/** As `ethtool -i` has them. */
export function versionsText(values: Values): string {
  return [NVM, "fw.bundle_id", "fw.undi"].map((key) => values[key] ?? "?").join(" ");
}
