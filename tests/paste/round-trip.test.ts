import assert from "node:assert/strict";
import { LONG, rootTest } from "../support/needs.ts";
import { icefs } from "../support/shell.ts";
import { assertReadsBack, optionsOf, randomHosts, transcriptOf } from "./hosts.ts";

const LSPCI = ["lspci -nnvv", "lspci -D -nn -vmm", "lspci -n", "lspci -nn -mm", "lspci"];

rootTest(
  "random cards come back from what the real tools print, however it is spoilt",
  async () => {
    for (const [i, host] of randomHosts(LONG ? 40 : 2).entries()) {
      const names = host.cards.flatMap(({ ports }) => ports.map((port) => port.interface));
      const script = transcriptOf([
        ...LSPCI,
        i % 2 ? "devlink -jp dev info" : "devlink dev info",
        "devlink port",
        "dmesg | grep -w ice",
        ...names.flatMap((name) => ["-i ", "", "-P "].map((option) => `ethtool ${option}${name}`)),
      ]);
      const { code, out, err } = await icefs([
        "run",
        ...optionsOf(host),
        "--",
        "sh",
        "-ec",
        script,
      ]);
      assert.equal(code, 0, err);
      assertReadsBack(host, out, { runs: LONG ? 100 : 8 });
    }
  },
);
