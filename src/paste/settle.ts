/** Chooses among what different lines say about one thing. */

import { type Fact, type FactKey, lineOf, type Unused } from "./facts.ts";

export interface Verdict {
  /** Undefined where there is nothing to choose by. */
  readonly fact?: Fact;
  /** Two lines that cannot both be true of one card. */
  readonly contradiction?: readonly [Fact, Fact];
  readonly unused: Unused[];
}

/** These change while a host runs, so that a log may be right and yet differ from a tool. */
function changesAtRunTime(key: FactKey): boolean {
  return /^(link\.|pcie\.|fw\.app|ddp$|interface$|driver\.version$)/.test(key);
}

function overruled(loser: Fact, winner: Fact, why: string): Unused {
  const reason = `${lineOf(winner.place)} has ${winner.key} ${winner.value}, ${why}`;
  return { place: loser.place, reason };
}

/** `facts` have one key, and there is at least one. */
export function settle(facts: readonly Fact[]): Verdict {
  const { key } = facts[0];
  const unused: Unused[] = [];
  const lastOf = new Map<string, Fact>();
  const history = facts.filter(({ weight }) => weight === "logged");
  for (const fact of history) {
    const { file, line } = fact.place;
    if (line >= (lastOf.get(file)?.place.line ?? 0)) lastOf.set(file, fact);
  }
  // That links come and go, and that interfaces get renamed, is no news.
  for (const fact of /^(link\.|interface)/.test(key) ? [] : history) {
    const last = lastOf.get(fact.place.file)!;
    if (last.value !== fact.value) unused.push(overruled(fact, last, "and comes later"));
  }

  const stated = facts.filter(({ weight }) => weight === "stated");
  const hints = facts.filter(({ weight }) => weight === "hint");
  const logged = [...lastOf.values()];
  const firm = stated.length > 0 && changesAtRunTime(key) ? stated : [...stated, ...logged];
  const [first, ...others] = firm.length > 0 ? firm : hints;
  const rival = others.find(({ value }) => value !== first.value);
  if (!rival) {
    for (const fact of [...logged, ...hints].filter(({ value }) => value !== first.value)) {
      const why = fact.weight === "hint" ? "which is surer" : "and a log only tells what was";
      unused.push(overruled(fact, first, why));
    }
    return { fact: first, unused };
  }
  if (firm.length > 0 && !key.startsWith("link.")) {
    const isInOrder = first.place.file !== rival.place.file || first.place.line <= rival.place.line;
    return { contradiction: isInOrder ? [first, rival] : [rival, first], unused };
  }
  // A link may be up at one time and down at another, and that is no reason to refuse the card.
  const why = "so neither is taken";
  unused.push(overruled(first, rival, why), overruled(rival, first, why));
  return { unused };
}
