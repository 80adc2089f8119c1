/** The tables of our netlink families, held to Linux's own. */

import assert from "node:assert/strict";
import { kernelTest, okInGuest } from "../support/kernel.ts";
import { icefs, lines, ROOT } from "../support/shell.ts";

const D = "pci/0000:18:00.0";
const REQUESTS = [
  ...["health", "trap", "sb", "lc", "port function rate", "port param show", "dev selftests show"],
  `dev eswitch show ${D}`,
  `dev eswitch set ${D} inline-mode none`,
  `dev reload ${D} limit no_reset`,
  `dev selftests run ${D}`,
  `health show ${D} reporter fw`,
  `health dump show ${D} reporter fw`,
  `sb show ${D} sb 0`,
  `trap show ${D} trap none`,
  `resource show ${D}`,
  `dpipe table show ${D}`,
  `port set ${D}/0 type eth`,
  `port del ${D}/0`,
  `port function set ${D}/0 hw_addr 02:00:00:00:00:09`,
  `port function rate del ${D}/none`,
  "port split pci/0000:18:00.1/0 count 2",
];
// The numbers of families and groups depend on what else a kernel has, such as ethtool's family.
const SCRIPT = `exec 2>&1
  for family in nlctrl devlink; do genl ctrl get name $family; genl ctrl policy name $family; done |
    sed 's/ID: 0x[0-9a-f]*//; /name: config/s/0x[0-9a-f]*//'
  python3 ${ROOT}/tests/fixtures/netlink_client.py policies | grep -v ^ethtool
  ${REQUESTS.map((request) => `echo ${request}; devlink ${request} || echo failed`).join("\n")}`;

kernelTest("commands, policies and refusals are the kernel's", async () => {
  const [ours, real] = await Promise.all([
    icefs(["run", "--", "bash", "-c", SCRIPT]),
    okInGuest(SCRIPT),
  ]);
  assert(lines(real).length > 400);
  assert.deepEqual(lines(ours.out), lines(real));
});
