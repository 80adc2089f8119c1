/** Our driver, held to Linux's own on the same card. */

import assert from "node:assert/strict";
import { kernelTest } from "../../support/kernel.ts";
import { LONG, SEED } from "../../support/needs.ts";
import { sideBySide } from "../../support/side-by-side.ts";
import { mismatches, recordBoth } from "./compare.ts";
import { DIFFERENCES } from "./differences.ts";
import { firmwareFiles } from "./firmware.ts";
import { randomScript } from "./random-steps.ts";
import { SUBJECTS } from "./subjects.ts";

const SEEDS = LONG ? 60 : 3;
const STEPS = LONG ? 60 : 25;

kernelTest("both drivers do the same", (t) =>
  sideBySide(t, SUBJECTS, async (subject) => {
    const runs = await recordBoth(subject);
    const found = mismatches(runs);
    assert(found.length === 0, found.map(({ text }) => text).join("\n"));
    for (const [name, difference] of Object.entries(DIFFERENCES)) {
      if (difference.shownBy !== subject.name) continue;
      const others = Object.values(DIFFERENCES).filter((other) => other !== difference);
      assert(mismatches(runs, others).length > 0, `"${name}" is no difference any more`);
    }
  }));

kernelTest("both drivers do the same in random sequences", (t) => {
  const seeds = Array.from({ length: SEEDS }, (_, i) => SEED + i);
  return sideBySide(t, seeds.map((seed) => ({ name: `seed ${seed}`, seed })), async ({ seed }) => {
    const { model, cards, steps } = randomScript(seed, STEPS);
    const [first] = mismatches(await recordBoth({ cards, steps, files: firmwareFiles({ model }) }));
    if (!first) return;
    assert.fail(
      `ICEFS_SEED=${seed}, with ${cards.join(" ")}. The shortest prefix that fails:\n` +
        `${steps.slice(0, first.index + 1).join("\n")}\n\n${first.text}`,
    );
  });
});
