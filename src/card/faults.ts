/** Failures on demand: the rules behind `sim/fail`, and which command each of them takes. */

import { linesOf } from "../base/words.ts";
import { COMMANDS } from "../protocol/commands.ts";
import { formatRule, parseRule, refuseRule, type Rule } from "./rules.ts";

/** So that a script which adds rules in a loop meets an error, and no slower and slower card. */
const MAX_RULES = 1024;

interface ArmedRule {
  readonly rule: Rule;
  /** Matching commands that are still to pass, and then still to fail. */
  toPass: number;
  toFail: number;
  fired?: boolean;
}

export class Faults {
  #armed: ArmedRule[] = [];
  /** Rules that were cleared or replaced before they had fired. */
  #dropped: Rule[] = [];

  /** Takes one rule a line. If any line is wrong, none of them takes effect. */
  apply(text: string): void {
    const lines = linesOf(text.toLowerCase());
    if (lines.length === 0) refuseRule("no rule was given");
    const rules = lines.map((line) => line === "clear" ? undefined : parseRule(line));
    if (rules.at(-1) && this.#armed.length + rules.length > MAX_RULES) {
      refuseRule(`a function takes at most ${MAX_RULES} rules`);
    }
    for (const rule of rules) {
      if (rule) this.arm(rule);
      else this.#drop(() => true);
    }
  }

  /** It replaces a rule that has the same opcode and the same `after`. */
  arm(rule: Rule): void {
    const armed = { rule, toPass: rule.after, toFail: rule.count };
    const at = this.#armed.findIndex(({ rule: other }) =>
      other.opcode === rule.opcode && other.after === rule.after
    );
    if (at < 0) this.#armed.push(armed);
    else this.#remember(this.#armed.splice(at, 1, armed));
  }

  /** The rules in force, in the form that `apply` takes. */
  describe(): string {
    return this.#armed.map(({ rule, toPass, toFail }) =>
      `${formatRule({ ...rule, after: toPass, count: toFail })}\n`
    ).join("");
  }

  /** The rules that have taken no command, as they were given. Those that were cleared count too. */
  unfired(): Rule[] {
    return [...this.#dropped, ...this.#armed.filter(hasNotFired).map(({ rule }) => rule)];
  }

  /** The rule by which this command is to fail, if it is. Each rule counts all that it matches. */
  take(opcode: number): Rule | undefined {
    if (this.#armed.length === 0) return undefined;
    const matching = this.#armed.filter(({ rule }) => matches(rule, opcode));
    const due = matching.filter(({ toPass }) => toPass === 0);
    for (const armed of matching) if (armed.toPass > 0) armed.toPass--;
    const taker = due.find(({ rule }) => rule.opcode === opcode) ?? due[0];
    if (!taker) return undefined;
    taker.fired = true;
    if (--taker.toFail === 0) this.#drop((armed) => armed === taker);
    return taker.rule;
  }

  #drop(which: (armed: ArmedRule) => boolean): void {
    this.#remember(this.#armed.filter(which));
    this.#armed = this.#armed.filter((armed) => !which(armed));
  }

  #remember(gone: readonly ArmedRule[]): void {
    const unfired = gone.filter(hasNotFired).map(({ rule }) => rule);
    this.#dropped = [...this.#dropped, ...unfired].slice(0, MAX_RULES);
  }
}

function matches(rule: Rule, opcode: number): boolean {
  if (rule.opcode !== "any") return rule.opcode === opcode;
  return !rule.inEvent || COMMANDS.get(opcode)?.completesInEvent === true;
}

function hasNotFired({ fired }: ArmedRule): boolean {
  return !fired;
}
