/** `--sim [ADDRESS/]NAME=VALUE`: writes to the cards' controls before any driver comes. */

import { KIB, utf8 } from "../base/bytes.ts";
import { expected, quote, UsageError } from "../base/errors.ts";
import { type Card, CONTROL_NAMES } from "../card/card.ts";
import { parseFile } from "../os/files.ts";
import { parseAddress } from "../paste/names.ts";

const MAX_VALUE_BYTES = 4 * KIB;

interface Cards {
  readonly plans: readonly { slot: string; ports: number }[];
  card(index: number): Card;
}

/** The function at an address, whose domain may be left out; without one, every function. */
export function functionsAt(
  plans: Cards["plans"],
  address: string | undefined,
): { index: number; pf: number }[] {
  const wanted = address === undefined ? undefined : parseAddress(address.replace(/^pci\//i, ""));
  const found = plans.flatMap(({ ports }, index) =>
    Array.from({ length: ports }, (_, pf) => ({ index, pf }))
  )
    .filter(({ index, pf }) => address === undefined || wanted === `${plans[index].slot}.${pf}`);
  if (found.length > 0) return found;
  throw new UsageError(
    `there is no function at ${quote(address ?? "")}; the first is ${plans[0].slot}.0`,
  );
}

function apply(option: string, cards: Cards): void {
  const [, address, word, value] = /^\s*(?:([^=]*)\/)?([^=/]+)=(.*)$/s.exec(option) ?? [];
  if (word === undefined) throw new UsageError("use [ADDRESS/]NAME=VALUE, such as link=down");
  const name = word.trim().toLowerCase();
  if (!CONTROL_NAMES.includes(name)) {
    throw new UsageError(`the name cannot be ${quote(name)}: use ${CONTROL_NAMES.join(", ")}`);
  }
  const bytes = value.startsWith("@")
    ? parseFile(value.slice(1), { what: "a value", limit: MAX_VALUE_BYTES }, (content) => content)
    : utf8(value);
  for (const { index, pf } of functionsAt(cards.plans, address)) {
    cards.card(index).writeControl(name, { pf, bytes });
  }
}

export function applySimOptions(options: readonly string[], cards: Cards): void {
  for (const option of options) {
    try {
      apply(option, cards);
    } catch (error) {
      throw new UsageError(`--sim ${quote(option)}: ${expected(error).message}`);
    }
  }
}
