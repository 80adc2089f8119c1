/** A rule of `sim/fail`, as text and as values. */

import { IcefsError, quote } from "../base/errors.ts";
import { COMMANDS, OPCODE, opcodeName } from "../protocol/commands.ts";
import { hexWord, STATUS, statusName } from "../protocol/descriptor.ts";

/** Firmware's status, or no answer at all. */
export type Outcome = number | "timeout";

export interface Rule {
  readonly opcode: number | "any";
  readonly outcome: Outcome | "power-loss";
  /** How many commands fail, which may be `Infinity`. */
  readonly count: number;
  /** How many matching commands pass first. */
  readonly after: number;
  /** The command is accepted, and its completion event fails or never comes. */
  readonly inEvent: boolean;
}

const USAGE =
  'write "OPCODE|any [STATUS|timeout|power-loss] [COUNT|always] [after N] [in-event]" or "clear"';
const MAX_COUNT = 1e9;

function numberIn(word: string, min: number, max: number): number | undefined {
  const value = /^(0x[\da-f]+|\d+)$/.test(word) ? Number(word) : NaN;
  return value >= min && value <= max ? value : undefined;
}

function named(table: Record<string, number>, name: string): number | undefined {
  return Object.hasOwn(table, name) ? table[name] : undefined;
}

function refuse(message: string): never {
  throw new IcefsError("EINVAL", message);
}

export function refuseRule(reason: string): never {
  refuse(`${reason}: ${USAGE}`);
}

function parseOpcode(word: string): Rule["opcode"] {
  if (word === "any") return word;
  const opcode = named(OPCODE, word.replace(/^ice_aqc_opc_/, "")) ?? numberIn(word, 0, 0xffff);
  if (opcode === undefined) {
    const alike = Object.keys(OPCODE).filter((name) =>
      word.split(/[^a-z]+/).some((part) => part.length > 2 && name.includes(part))
    );
    refuse(
      `unknown opcode ${
        quote(word)
      }: use any, a number such as 0xFF30, or a name that "icefs faults" lists` +
        (alike.length > 0 ? `, such as ${alike.slice(0, 12).join(", ")}` : ""),
    );
  }
  if (COMMANDS.get(opcode)?.isEvent) {
    refuse(`${opcodeName(opcode)} is no command, so it cannot fail`);
  }
  return opcode;
}

function parseOutcome(word: string): Rule["outcome"] {
  if (word === "timeout" || word === "power-loss") return word;
  return named(STATUS, word.toUpperCase().replace(/^ICE_AQ_RC_/, "")) || numberIn(word, 1, 0xff) ||
    refuse(
      `unknown status ${quote(word)}: use timeout, power-loss, 1 to 255, or one of ${
        Object.keys(STATUS).slice(1).join(", ")
      }`,
    );
}

function checkInEvent({ opcode, outcome }: Rule): void {
  if (outcome === "power-loss") refuse("a power loss comes in no event: leave out in-event");
  if (opcode === "any" || COMMANDS.get(opcode)?.completesInEvent) return;
  const names = [...COMMANDS.values()].filter((command) => command.completesInEvent).map((
    { name },
  ) => name);
  refuse(`no event completes ${opcodeName(opcode)}: in-event is for ${names.join(", ")}`);
}

export function parseRule(line: string): Rule {
  const [first, ...words] = line.trim().toLowerCase().split(/\s+/);
  const rest = words.filter((word) => word !== "in-event");
  const inEvent = rest.length < words.length;
  const [, passed = ""] = rest.includes("after")
    ? rest.splice(rest.indexOf("after"), 2)
    : ["after", "0"];
  if (rest.length > 2) refuseRule(`${quote(line)} has too many words`);
  // A number alone after the opcode is a count.
  const [status = "eio", count = "1"] = rest.length === 1 && /^(\d+|always)$/.test(rest[0])
    ? ["eio", rest[0]]
    : rest;
  const rule = {
    opcode: parseOpcode(first),
    outcome: parseOutcome(status),
    count: count === "always" ? Infinity : numberIn(count, 1, MAX_COUNT) ??
      refuse(`the count cannot be ${quote(count)}: use 1 to ${MAX_COUNT}, or always`),
    after: numberIn(passed, 0, MAX_COUNT) ??
      refuse(`after cannot take ${quote(passed)}: use 0 to ${MAX_COUNT}`),
    inEvent,
  };
  if (inEvent) checkInEvent(rule);
  return rule;
}

/** As `sim/fail` shows it, or with `brief` as a person would write it. */
export function formatRule(
  { opcode, outcome, count, after, inEvent }: Rule,
  { brief = false } = {},
): string {
  const hasName = opcode !== "any" && brief && COMMANDS.has(opcode);
  const status = typeof outcome === "string" ? outcome : statusName(outcome);
  // Without its count, a status that is a number would be taken for one.
  const needsCount = !brief || count !== 1 || /^\d/.test(status);
  return [
    opcode === "any" ? opcode : hasName ? opcodeName(opcode) : hexWord(opcode),
    status,
    ...needsCount ? [count === Infinity ? "always" : count] : [],
    ...after > 0 ? ["after", after] : [],
    ...inEvent ? ["in-event"] : [],
  ].join(" ");
}
