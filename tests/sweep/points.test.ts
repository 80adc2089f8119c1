/** Which commands become points. */

import assert from "node:assert/strict";
import { OPCODE } from "../../src/protocol/commands.ts";
import { singlePoints } from "../../src/sweep/points.ts";
import { PF0 } from "../support/shell.ts";

function phaseOf(name, { count, first = 0, ...fields }) {
  const commands = Array.from(
    { length: count },
    (_, i) => ({ opcode: OPCODE[name], after: first + i }),
  );
  return { address: PF0, kind: "plain", operation: "a step", ordinal: 0, commands, ...fields };
}

const rules = (phases, choice) =>
  singlePoints(phases, { addresses: [PF0], ...choice }).map(({ fail }) =>
    fail.slice(PF0.length + 1)
  );

Deno.test("the first, a middle and the last command fail in each way that suits the driver", () => {
  const writing = [phaseOf("nvm_write", { count: 5, kind: "write", text: "writing fw.undi" })];
  const each = (...ways) =>
    ["", " after 2", " after 4"].flatMap((after) => ways.map((way) => way.replace("_N", after)));
  assert.deepEqual(rules(writing), each("nvm_write EIO_N", "nvm_write timeout_N"));
  assert.deepEqual(rules(writing, { isKernel: true, cutsPower: true }), [
    ...each("nvm_write EIO_N in-event", "nvm_write timeout_N in-event"),
    ...each("nvm_write power-loss_N"),
  ]);
  assert.deepEqual(
    rules(writing, { isKernel: true, hasRealTiming: true }),
    each("nvm_write EIO_N in-event"),
  );
  assert.equal(rules(writing, { exhaustive: true }).length, 10);
});

Deno.test("of a script's polling, the ends and the middle are taken", () => {
  const polls = Array.from(
    { length: 100 },
    (_, first) => phaseOf("list_dev_caps", { count: 1, first }),
  );
  const errors = rules(polls).filter((rule) => rule.includes("EIO"));
  assert.deepEqual(errors.map((rule) => Number(rule.split(" ")[3] ?? 0)), [
    0,
    1,
    2,
    50,
    97,
    98,
    99,
  ]);
  assert.equal(rules(polls, { exhaustive: true }).length, 200);
});
