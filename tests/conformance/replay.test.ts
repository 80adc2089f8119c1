import assert from "node:assert/strict";
import { rootTest } from "../support/needs.ts";
import { mounted } from "../support/shell.ts";
import { CASES, messageIn, replay, take } from "./replay.ts";

rootTest("every case recorded from Linux gives the same results through a mount", async () => {
  assert.equal(CASES.length, 328);
  await using mount = await mounted(["--cards", "328", "--ports", "1", "--log-rate", "off"]);
  const cards = Array.from(Deno.readDirSync(mount.path), ({ name }) => `${mount.path}/${name}`);
  const failures = cards.flatMap((card, i) =>
    replay(CASES[i], {
      card,
      controls: card,
      deliver: (events) => events.forEach((event) => Deno.writeFileSync(`${card}/sim/event`, event)),
      takeLog: () => take(`${card}/kmsg`).map(messageIn),
    }) ?? []
  );
  assert.deepEqual(failures, []);
});
