/** Failures on demand: the rules behind `sim/fail`. */

import { IcefsError, quote } from "../base/errors.ts";
import { linesOf } from "../base/words.ts";
import { COMMANDS, OPCODE, opcodeName } from "../protocol/commands.ts";
import { hexWord, STATUS, statusName } from "../protocol/descriptor.ts";

export type Outcome = number | "timeout";

export interface Fault {
  readonly outcome: Outcome;
  /** The command is accepted, and its completion event fails or never comes. */
  readonly inEvent: boolean;
}

interface Rule extends Fault {
  readonly opcode: number;
  remaining: number;
}

const USAGE = 'write "OPCODE [STATUS|timeout] [COUNT|always] [in-event]" or "clear"';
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

function parseRule(line: string): Rule {
  const [first, ...words] = line.split(/\s+/);
  const rest = words.filter((word) => word !== "in-event");
  const inEvent = rest.length < words.length;
  if (rest.length > 2) refuse(`${quote(line)} has too many words: ${USAGE}`);
  // A number alone after the opcode is a count.
  const [status = "eio", count = "1"] = rest.length === 1 && /^(\d+|always)$/.test(rest[0])
    ? ["eio", rest[0]]
    : rest;

  const opcode = named(OPCODE, first.replace(/^ice_aqc_opc_/, "")) ?? numberIn(first, 0, 0xffff) ??
    refuse(
      `unknown opcode ${quote(first)}: use a number such as 0xFF30, or one of ${
        Object.keys(OPCODE).join(", ")
      }`,
    );
  const command = COMMANDS.get(opcode);
  if (command?.isEvent) refuse(`${command.name} is no command, so it cannot fail`);
  if (inEvent && !command?.completesInEvent) {
    const names = [...COMMANDS.values()].filter((other) => other.completesInEvent).map(({ name }) =>
      name
    );
    refuse(`no event completes ${opcodeName(opcode)}: in-event is for ${names.join(", ")}`);
  }
  const outcome = status === "timeout"
    ? status
    : named(STATUS, status.toUpperCase().replace(/^ICE_AQ_RC_/, "")) || numberIn(status, 1, 0xff) ||
      refuse(
        `unknown status ${quote(status)}: use timeout, 1 to 255, or one of ${
          Object.keys(STATUS).slice(1).join(", ")
        }`,
      );
  const remaining = count === "always" ? Infinity : numberIn(count, 1, MAX_COUNT) ??
    refuse(`the count cannot be ${quote(count)}: use 1 to ${MAX_COUNT}, or always`);
  return { opcode, outcome, inEvent, remaining };
}

export class Faults {
  readonly #rules = new Map<number, Rule>();

  /** Takes one rule a line. If any line is wrong, none of them takes effect. */
  apply(text: string): void {
    const lines = linesOf(text.toLowerCase());
    if (lines.length === 0) refuse(`no rule was given: ${USAGE}`);
    for (const rule of lines.map((line) => line === "clear" ? undefined : parseRule(line))) {
      if (rule) this.#rules.set(rule.opcode, rule);
      else this.#rules.clear();
    }
  }

  /** The rules in force, in the form that `apply` takes. */
  describe(): string {
    return [...this.#rules.values()].map(({ opcode, outcome, inEvent, remaining }) =>
      `${hexWord(opcode)} ${outcome === "timeout" ? outcome : statusName(outcome)} ${
        remaining === Infinity ? "always" : remaining
      }${inEvent ? " in-event" : ""}\n`
    ).join("");
  }

  /** How this command is to fail, if it is. */
  take(opcode: number): Fault | undefined {
    const rule = this.#rules.get(opcode);
    if (rule && --rule.remaining === 0) this.#rules.delete(opcode);
    return rule;
  }
}
