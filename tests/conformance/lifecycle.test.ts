import assert from "node:assert/strict";
import { createCards } from "../../mod.ts";
import { takeMessages, traffic } from "../support/cards.ts";
import recorded from "./lifecycle.json" with { type: "json" };
import { asRecorded } from "./recorded.ts";

const write = (...pairs) => async (pf) => {
  for (const pair of pairs) await pf.write(...pair.split("="));
};

/** What is done before each recorded step. */
const SET_UPS = {
  init: write("sim/driver=unbound"),
  init_first_query_fails: write("sim/driver=unbound", "sim/fail=0xFF32"),
  init_second_query_fails(pf) {
    const stop = pf.watch(({ opcode }) => {
      if (opcode !== "0xFF32") return;
      pf.fail(0xff32);
      stop();
    });
    return pf.write("sim/driver", "unbound");
  },
  deinit: write(),
  deinit_after_first_query_failed: write("sim/driver=unbound", "sim/fail=0xFF32", "sim/driver=bound"),
  deinit_while_enabled: write("fwlog/modules/link=verbose", "fwlog/nr_messages=50", "fwlog/enable=1"),
  deinit_with_unsent_settings: write("fwlog/modules/all=error", "fwlog/nr_messages=7"),
  deinit_config_fails: write("fwlog/enable=1", "sim/fail=0xFF30"),
  deinit_unregister_fails: write("fwlog/enable=1", "sim/fail=0xFF31"),
};

// The one entry without commands needs open files, and is in mount.test.ts.
for (const [name, { commands, log, device_dir_exists }] of Object.entries(recorded).filter(([, entry]) => entry.commands)) {
  Deno.test(`fwlog life cycle: ${name}`, async () => {
    using cards = createCards();
    const pf = cards.pf();
    await SET_UPS[name](pf);
    await takeMessages(pf);
    const sent = await traffic(pf, () => pf.write("sim/driver", name.startsWith("init") ? "bound" : "unbound"));
    assert.deepEqual(sent.filter(({ opcode }) => opcode.startsWith("0xFF")).map(asRecorded), commands);
    assert.deepEqual((await takeMessages(pf)).filter((line) => !/DDP|PCIe/.test(line)), log);
    assert.equal(pf.list().includes("fwlog"), device_dir_exists);
  });
}
