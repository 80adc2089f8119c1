import assert from "node:assert/strict";
import { createCards } from "../../mod.ts";
import { Clock } from "../../src/base/clock.ts";
import { Machine } from "../../src/machine/machine.ts";
import { FIRMWARE } from "../support/cards.ts";
import { tempFolder } from "../support/shell.ts";

/** All that a probe leaves behind. A watcher makes each card take every command itself. */
function probe(options, { watched }) {
  let taken = 0;
  function onCard(card) {
    for (const { trace } of card.functions) {
      if (watched) trace.watchers.add(() => {});
      const begin = trace.begin.bind(trace);
      trace.begin = (command) => (taken++, begin(command));
    }
  }
  const machine = new Machine(options, {
    clock: new Clock(),
    notice() {},
    onBug: assert.ifError,
    onCard,
  });
  const functions = [...machine.functions.values()].map((port) => port()).map((
    { card, device },
  ) => ({
    trace: card.functions[device.pf].trace.entries(),
    stats: card.functions[device.pf].trace.stats,
    timeUs: card.scheduler.nowUs(),
    messages: device.log.records.toArray(),
    versions: device.driver?.hw.versions,
    map: device.driver?.hw.map,
    boardId: device.driver?.lastBoardId,
  }));
  machine.close();
  return { functions, taken };
}

Deno.test("cards that share their reads of the flash end as if each had made its own", async () => {
  using state = tempFolder();
  {
    using cards = createCards({ cards: 3, state: state.path });
    await cards.pf(cards.addresses[2]).write("nvm/update", FIRMWARE);
  }
  for (
    const options of [
      { cards: 3 },
      { cards: 3, model: "e830", timing: "real" },
      { cards: 3, state: state.path },
      { cards: 4, set: { "0000:19:00/fw.undi": "1.2.3", "0000:1a:00/board.id": "X99999-999" } },
      { cards: 3, failAtBoot: ["0000:19:00.1/nvm_read EIO after 100"] },
    ]
  ) {
    const [shared, own] = [false, true].map((watched) => probe(options, { watched }));
    assert.deepEqual(shared.functions, own.functions, JSON.stringify(options));
    assert(shared.taken < 0.7 * own.taken, `${shared.taken} of ${own.taken} commands were sent`);
  }
});
