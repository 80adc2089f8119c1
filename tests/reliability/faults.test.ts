/** Each AdminQ command of each operation is failed in turn, and timed out in turn. */

import assert from "node:assert/strict";
import { createCards } from "../../mod.ts";
import { FIRMWARE, running, stored, traffic, value } from "../support/cards.ts";
import { LONG } from "../support/needs.ts";

const nothing = () => {};
const unbind = (pf) => pf.write("sim/driver", "unbound");
const bind = (pf) => pf.write("sim/driver", "bound");
const update = (pf) => pf.write("nvm/update", FIRMWARE);

/** The driver tries these again, or goes on without them. */
const FORGIVEN_BY_PROBE = [
  "get_ver",
  "fw_logs_query",
  "fw_logs_config",
  "fw_logs_register",
  "q_shutdown",
  "clear_pxe_mode",
  "release_res",
  "get_tx_topo",
  "set_tx_topo",
  "get_pkg_info_list",
  "download_pkg",
  "set_event_mask",
  "get_port_options",
  "get_phy_caps",
];

/**
 * `outcomes` gives the errnos that a command's failure may lead to, with "ok" for none. In a probe
 * the same opcode is needed at one place and not at another, as for the NVM's version and the netlist's.
 */
const OPERATIONS = {
  "probe with DDP load": {
    prepare: unbind,
    act: bind,
    outcomes: (name) =>
      FORGIVEN_BY_PROBE.includes(name)
        ? ["ok"]
        : /nvm_read|req_res|get_link/.test(name)
        ? ["ok", "EIO"]
        : ["EIO"],
  },
  "probe that changes the Tx topology": {
    options: { set: { tx_scheduling_layers: "5" } },
    prepare: nothing,
    act: (pf) => pf.write("sim/reset", "power"),
    outcomes: (name) => FORGIVEN_BY_PROBE.includes(name) ? ["ok"] : ["ok", "EIO", "ENODEV"],
  },
  "update over a pending one": {
    prepare: update,
    act: update,
    outcomes: (name) => name === "release_res" ? ["ok"] : ["EIO"],
  },
  // As in the kernel, a rebuild that fails shows in the log and not in the reload's result.
  "activation": {
    prepare: update,
    act: (pf) => pf.write("nvm/activate", "1"),
    outcomes: (_, index) => index < 2 ? ["EIO"] : ["ok"],
  },
};

async function prepared({ options, prepare }) {
  const pf = createCards({ ports: 1, ...options }).pf();
  await prepare(pf);
  return pf;
}

/** Runs the operation with a fault on its command number `index` alone. */
async function failAt(operation, { commands, index, status }) {
  const pf = await prepared(operation);
  let seen = 0;
  const arm = () => seen === index && pf.fail(commands[index].name, { status });
  arm();
  const stop = pf.watch(({ kind }) => kind === "command" && ++seen && arm());
  const outcome = await operation.act(pf).then(() => "ok", (error) => error.code ?? error.stack);
  stop();
  assert.equal(await value(pf, "sim/fail"), "", "the fault was met");
  return { pf, outcome };
}

for (const [title, operation] of Object.entries(OPERATIONS)) {
  for (const status of ["EIO", "timeout"]) {
    Deno.test(`${title}: each command ends in ${status} in turn, and the card recovers`, async () => {
      const pf = await prepared(operation);
      const commands = (await traffic(pf, () => operation.act(pf))).filter(({ kind }) =>
        kind === "command"
      );
      assert(commands.length > 150);
      for (const [index, { name, status: usual }] of commands.entries()) {
        // After the core reset for a new topology, some go to queues that are no more.
        if (usual === "timeout") continue;
        // The middle of a run of equal commands is left to the long mode.
        if (!LONG && [-2, -1, 1, 2].every((step) => commands[index + step]?.name === name)) {
          continue;
        }
        const where = `command ${index}, ${name}`;
        const { pf, outcome } = await failAt(operation, { commands, index, status });
        assert(operation.outcomes(name, index).includes(outcome), `${where} gave ${outcome}`);
        if (!title.startsWith("update")) await unbind(pf).then(() => bind(pf));
        assert(["4.40", "5.00"].includes(await stored(pf)), where);
        await update(pf);
        await pf.write("nvm/activate", "1");
        assert.deepEqual(
          [await running(pf), await value(pf, "ddp/state")],
          ["5.00", "loaded"],
          where,
        );
      }
    });
  }
}
