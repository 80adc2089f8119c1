/** Chooses where a command is to fail, from what it sent when nothing did. */

import type { Rule } from "../card/rules.ts";
import { ruleText } from "../machine/given-faults.ts";
import { COMMANDS, OPCODE } from "../protocol/commands.ts";
import { STATUS } from "../protocol/descriptor.ts";
import { meaningOf } from "../report/recorder.ts";
import { cardOf } from "../report/words.ts";
import type { Sent, SentPhase } from "./sent.ts";

/** Of a longer row of equal phases, such as a script's polling, the ends and the middle will do. */
const REPEATS_AT_EACH_END = 3;
/** Those that say most to a user come first, and so stand for a cause that several points share. */
const TELLING = [OPCODE.nvm_erase, OPCODE.nvm_update_empr, OPCODE.nvm_write, OPCODE.download_pkg];
const LOCKING = [OPCODE.req_res, OPCODE.release_res];
/** By phase, the command without which its operation cannot succeed. */
const ESSENTIAL: Partial<Record<SentPhase["kind"], number>> = {
  erase: OPCODE.nvm_erase,
  activate: OPCODE.nvm_update_empr,
  setting: OPCODE.nvm_write,
  probe: OPCODE.clear_pf_cfg,
};
const VERBS = { error: "failed", timeout: "timed out", lasting: "kept failing" };

type Way = keyof typeof VERBS | "power-loss";

export interface Point {
  /** As `--fail` takes it. */
  readonly fail: string;
  /** Such as "erasing fw.undi failed". */
  readonly words: string;
  /** The step of the script that it hits, on whichever function. */
  readonly step: string;
  readonly isLasting: boolean;
  /** The lowest of a cause's points stands for it. */
  readonly rank: number;
}

export interface Choice {
  readonly exhaustive?: boolean;
  readonly cutsPower?: boolean;
  /** Linux is spared the refusals that it does not survive. */
  readonly isKernel: boolean;
  readonly hasRealTiming?: boolean;
  /** Of every function. */
  readonly addresses: readonly string[];
}

function firstMiddleLast<T>(items: readonly T[]): T[] {
  return [...new Set([items[0], items[items.length >> 1], items.at(-1)!])];
}

function thinned(phases: readonly SentPhase[]): SentPhase[] {
  const rows: SentPhase[][] = [];
  const keyOf = ({ address, operation, text, commands }: SentPhase): string =>
    [address, operation, text, commands.length].join();
  for (const phase of phases) {
    const row = rows.at(-1);
    if (row && keyOf(row[0]) === keyOf(phase)) row.push(phase);
    else rows.push([phase]);
  }
  return rows.flatMap((row) =>
    row.filter((_, i) =>
      Math.min(i, row.length - 1 - i) < REPEATS_AT_EACH_END || i === row.length >> 1
    )
  );
}

function wordsOf(phase: SentPhase, { opcode }: Sent, way: Way, { addresses }: Choice): string {
  const { address, operation } = phase;
  const what = meaningOf(opcode, phase);
  const isObvious = address === addresses[0] && cardOf(address) === cardOf(addresses.at(-1)!);
  const where = [
    isObvious ? "" : ` on ${address}`,
    what === phase.text ? "" : ` during ${operation}`,
  ].join("");
  return way === "power-loss"
    ? `the power was cut while ${what}${where}`
    : `${what} ${VERBS[way]}${where}`;
}

function failsInEvent({ opcode }: Sent, { isKernel }: Choice): boolean {
  return isKernel && !!COMMANDS.get(opcode)?.completesInEvent;
}

/** With real timing Linux waits up to 300 s for a missing event, which would pass for the script's hang. */
function waysOf(sent: Sent, choice: Choice): Way[] {
  return choice.hasRealTiming && failsInEvent(sent, choice) ? ["error"] : ["error", "timeout"];
}

function pointAt(phase: SentPhase, sent: Sent, way: Way, choice: Choice): Point {
  const { opcode, after } = sent;
  const rule: Rule = {
    opcode,
    after,
    outcome: way === "timeout" || way === "power-loss" ? way : STATUS.EIO,
    count: way === "lasting" ? Infinity : 1,
    inEvent: way !== "power-loss" && failsInEvent(sent, choice),
  };
  const telling = TELLING.indexOf(opcode);
  const rank = telling >= 0 ? telling : TELLING.length + Number(LOCKING.includes(opcode));
  return {
    fail: ruleText(phase.address, rule),
    words: wordsOf(phase, sent, way, choice),
    step: `${phase.operation} ${phase.ordinal}`,
    isLasting: way === "lasting",
    rank: 2 * rank + Number(way !== "error"),
  };
}

/** Each fails one command, as an error and as a time-out, and perhaps cuts the power there. */
export function singlePoints(phases: readonly SentPhase[], choice: Choice): Point[] {
  const { exhaustive, cutsPower } = choice;
  const some = <T>(items: readonly T[]): readonly T[] =>
    exhaustive ? items : firstMiddleLast(items);
  return (exhaustive ? phases : thinned(phases)).flatMap((phase) => {
    // What another rule takes already is no place for ours.
    const commands = phase.commands.filter(({ injected }) => !injected);
    if (commands.length === 0) return [];
    const failing = [...Map.groupBy(commands, ({ opcode }) => opcode).values()].flatMap(some);
    return [
      ...failing.flatMap((sent) =>
        waysOf(sent, choice).map((way) => pointAt(phase, sent, way, choice))
      ),
      ...(cutsPower ? some(commands) : []).map((sent) =>
        pointAt(phase, sent, "power-loss", choice)
      ),
    ];
  });
}

/** One for each operation that changes a card. A retry gets past a single fault, but not past these. */
export function lastingPoints(phases: readonly SentPhase[], choice: Choice): Point[] {
  const points = thinned(phases).flatMap((phase) => {
    const sent = phase.commands.find(({ opcode }) => opcode === ESSENTIAL[phase.kind]);
    return sent ? [{ address: phase.address, point: pointAt(phase, sent, "lasting", choice) }] : [];
  });
  return [...Map.groupBy(points, ({ address, point }) => address + point.step).values()]
    .map(([{ point }]) => point);
}

/** What a run sent after its last fault. */
export function recoveryOf(phases: readonly SentPhase[]): SentPhase[] {
  const faultAt = phases.flatMap(({ commands }) => commands).filter(({ injected }) => injected)
    .reduce((last, { order }) => Math.max(last, order), -1);
  return phases.map((phase) => ({
    ...phase,
    commands: phase.commands.filter(({ order }) => order > faultAt),
  })).filter(({ commands }) => commands.length > 0);
}

export function pairOf(first: Point, second: Point): Point {
  return {
    ...second,
    fail: `${first.fail}; ${second.fail}`,
    words: `${first.words}, then ${second.words}`,
    // After every single point.
    rank: 100 + first.rank + second.rank,
  };
}
