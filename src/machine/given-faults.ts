/** `--fail` and `--fail-at-boot`: rules that are in force without a write to `sim/fail`. */

import { expected, quote, UsageError } from "../base/errors.ts";
import { linesOf } from "../base/words.ts";
import type { Card } from "../card/card.ts";
import type { Faults } from "../card/faults.ts";
import { formatRule, parseRule, refuseRule, type Rule } from "../card/rules.ts";
import type { CardOptions } from "./options.ts";
import { functionsAt } from "./sim-options.ts";

const MAX_RULES = 256;
const MAX_NAMED_RULES = 10;
const OPTIONS = { boot: "--fail-at-boot", up: "--fail" } as const;

type Moment = keyof typeof OPTIONS;
type Plans = Parameters<typeof functionsAt>[0];

interface Given {
  readonly moment: Moment;
  readonly address?: string;
  readonly rule: Rule;
  readonly functions: readonly { index: number; pf: number }[];
  readonly armedOn: Faults[];
}

function parse(text: string, { moment, plans }: { moment: Moment; plans: Plans }): Given[] {
  try {
    const lines = linesOf(text.replaceAll(";", "\n"));
    if (lines.length === 0) refuseRule("no rule was given");
    return lines.map((line) => {
      // No opcode has a colon.
      const [, address, rule] = /^(?:(\S*:[^\s/]*)[\s/]*)?(.*)$/s.exec(line)!;
      if (rule === "") refuseRule("no rule follows the address");
      const functions = functionsAt(plans, address);
      return { moment, address, functions, rule: parseRule(rule), armedOn: [] };
    });
  } catch (error) {
    throw new UsageError(`${OPTIONS[moment]} ${quote(text)}: ${expected(error).message}`);
  }
}

/** As `--fail` takes it. */
export function ruleText(address: string | undefined, rule: Rule): string {
  return [address ?? [], formatRule(rule, { brief: true })].flat().join(" ");
}

export function neverFired(rules: readonly string[]): string[] {
  const more = rules.length - MAX_NAMED_RULES;
  return [
    ...rules.slice(0, MAX_NAMED_RULES).map((rule) => `the rule ${quote(rule)} never fired`),
    ...more > 0 ? [`${more} more rules never fired`] : [],
  ];
}

export class GivenFaults {
  readonly #given: readonly Given[];

  constructor({ fail = [], failAtBoot = [] }: CardOptions, plans: Plans) {
    this.#given = [
      ...[failAtBoot].flat().flatMap((text) => parse(text, { moment: "boot", plans })),
      ...[fail].flat().flatMap((text) => parse(text, { moment: "up", plans })),
    ];
    if (this.#given.length > MAX_RULES) throw new UsageError(`give at most ${MAX_RULES} rules`);
  }

  arm(moment: Moment, { index, card }: { index: number; card: Card }): void {
    for (const given of this.#given.filter((given) => given.moment === moment)) {
      for (const { pf } of given.functions.filter((place) => place.index === index)) {
        card.functions[pf].faults.arm(given.rule);
        given.armedOn.push(card.functions[pf].faults);
      }
    }
  }

  /** These, of which one for all functions need fire on only one, and those written to `sim/fail`. */
  unfired(cards: Iterable<Card>): string[] {
    const given = this.#given.filter(({ rule, armedOn }) =>
      armedOn.every((faults) => faults.unfired().includes(rule))
    );
    const written = [...cards].flatMap(({ slot, functions }) =>
      functions.flatMap(({ faults }, pf) =>
        faults.unfired().filter((rule) => !this.#given.some((given) => given.rule === rule))
          .map((rule) => ruleText(`${slot}.${pf}`, rule))
      )
    );
    return [...new Set([...given.map(({ address, rule }) => ruleText(address, rule)), ...written])];
  }
}
