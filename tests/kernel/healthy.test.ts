/** Linux's own driver finds no fault with a healthy card. */

import assert from "node:assert/strict";
import { kernelTest } from "../support/kernel.ts";
import { LONG } from "../support/needs.ts";
import { sideBySide } from "../support/side-by-side.ts";
import { firmwareFiles, samples } from "./oracle/firmware.ts";
import { record } from "./oracle/record.ts";

const FAMILIES = ["e810", "e822", "e825c", "e830"];
const TIMINGS = ["instant", "real"];
const PORTS = [1, 2, 3, 4, 5, 6, 7, 8];

/** What Linux says of itself, on any card. */
const LINUX_OWN = [
  /^warn: (This architecture does not have kernel memory protection|\S+ BogoMIPS)/,
  /^warn: ice \S+ \d+ msecs passed between update to cached PHC time/,
  /^err: ice \S+ unable to move VSI idx 1 into aggregator 1 node/,
];
const NO_RDMA = /^warn: ice \S+ RDMA is not supported on this device/;

/** Each family meets both timings, and each number of ports comes once. The soak has every mix. */
const BUILT_IN = LONG
  ? FAMILIES.flatMap((model) =>
    TIMINGS.flatMap((timing) => PORTS.map((ports) => ({ model, timing, ports })))
  )
  : PORTS.map((ports, i) => ({
    model: FAMILIES[i % 4],
    timing: i < 4 ? "real" : "instant",
    ports,
  }));

/** Only the newest is signed for E825-C and E830. */
const INTEL = Object.entries(samples("ddp", ".pkg")).flatMap(([file, ddp]) =>
  (file.includes("1.3.59") ? FAMILIES : FAMILIES.slice(0, LONG ? 2 : 1))
    .map((model) => ({ model, timing: "instant", ports: LONG ? 4 : 1, file, ddp }))
);

kernelTest("a boot, a reload and an unload leave no error or warning", (t) => {
  const cards = [...BUILT_IN, ...INTEL].map((card) => ({
    ...card,
    name: `${card.model}, ${card.ports} ports, ${card.timing} timing, ${
      card.file ?? "our package"
    }`,
  }));
  return sideBySide(t, cards, async ({ model, timing, ports, ddp }) => {
    const steps = [
      "cat /sys/class/net/ens*/carrier | grep -c 1",
      ...[...new Set([0, ports - 1])].map((pf) => `devlink dev reload pci/0000:18:00.${pf}`),
      "rmmod ice",
    ];
    const { records, lastWords } = await record("kernel", {
      steps,
      cards: ["--model", model, "--timing", timing, "--ports", String(ports)],
      files: firmwareFiles({ model, ddp }),
    });
    assert.deepEqual(records.map(({ status }) => status), steps.map(() => 0), lastWords);
    assert.equal(records[0].out[0], String(ports));
    const messages = records.flatMap((step) => step.messages);
    assert(messages.some((line) => line.includes("The DDP package was successfully loaded")));
    const allowed = [/^(info|notice|debug):/, ...LINUX_OWN, ...ports > 4 ? [NO_RDMA] : []];
    assert.deepEqual(messages.filter((line) => !allowed.some((form) => form.test(line))), []);
  });
});
