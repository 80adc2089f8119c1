import { kernelTest, okInGuest } from "../support/kernel.ts";
import { LONG } from "../support/needs.ts";
import { assertReadsBack, optionsOf, randomHosts, transcriptOf } from "../paste/hosts.ts";

kernelTest("random cards come back from what the tools print on Linux's own driver", async () => {
  for (const host of randomHosts(LONG ? 8 : 1)) {
    const names = host.cards.flatMap(({ ports }) => ports.map((port) => port.interface));
    const script = transcriptOf([
      "lspci -nnvv",
      "devlink dev info",
      "lshw -class network",
      "ip -d link",
      "ip -br link",
      "dmesg",
      ...names.flatMap((name) => [`ethtool -i ${name}`, `ethtool ${name}`]),
      "ethtool -i ens2f1",
    ]);
    const transcript = await okInGuest(script, { cards: optionsOf(host) });
    assertReadsBack(host, transcript, { runs: LONG ? 100 : 8 });
  }
});
