/** Generic netlink itself, as other clients than devlink use it. */

import assert from "node:assert/strict";
import { mountTest } from "../../support/needs.ts";
import { lines, ROOT, sh, tempFolder } from "../../support/shell.ts";

const CLIENT = `python3 ${ROOT}/tests/fixtures/netlink_client.py`;

async function run(script, { before = "", options = "" } = {}) {
  using folder = tempFolder();
  Deno.writeTextFileSync(`${folder.path}/script`, `exec 2>&1; D=pci/0000:18:00.0\n${script}`);
  const { code, out, err } = await sh(`${before} icefs run ${options} -- bash -e script`, {
    cwd: folder.path,
  });
  assert.equal(code, 0, out + err);
  assert.doesNotMatch(err, /internal error/);
  const lacks = [...err.matchAll(/^icefs: (.*) is not modelled/gm)].map(([, what]) => what);
  return { shown: lines(out).map((line) => line.trim()), lacks };
}

mountTest("every way to send and receive works, and replies come from port 0", async () => {
  const { shown } = await run(`${CLIENT} transport
    genl ctrl list | grep -E 'Name|name:'; genl ctrl get name devlink | grep -c 'ID-0x.*[^g] $'
    ! ip macsec show 2>/dev/null`);
  assert.deepEqual(shown, [
    "recvfrom (0, 0)",
    "recvmsg (0, 0)",
    "port is pid True",
    "writev 3",
    "sendmmsg 2 True",
    "recvmmsg 2 (16, 0, 0, 0) 12",
    "same port EADDRINUSE",
    "groups 16",
    "notified 58 0000:18:00.0 0",
    "notified 58 0000:18:00.1 0",
    "Name: nlctrl",
    "#1:  ID-0x10  name: notify",
    "Name: devlink",
    "#1:  ID-0x5  name: config",
    "57",
  ]);
});

mountTest("policies are told and kept to, and each command has an answer", async () => {
  assert.deepEqual(await run(`${CLIENT} policies`), {
    shown: [
      "policy 5 [[1, 2, 3], [1, 2]]",
      "policy 38 [[1, 2, 81], [1, 2]]",
      "policy 42 [[1, 2, 3, 88], [1, 2]]",
      "policy 51 [[1, 2], []]",
      "one device 3",
      "short number ERANGE",
      "out of range ERANGE",
      "open string EINVAL",
      "unknown in a dump EINVAL",
      "unknown elsewhere ok",
      "commands 57",
      "ethtool ENOENT",
    ],
    lacks: ["devlink port function rate", "ethtool's netlink interface"],
  });
});

mountTest("ETHTOOL_GSET tells the speed, or that there is none", async () => {
  const { shown } = await run(
    `${CLIENT} gset; echo down >/sys/kernel/debug/ice/0000:18:00.0/sim/link; ${CLIENT} gset`,
  );
  assert.deepEqual(shown, ["0x80002400 100000 1 3", "0x80002000 4294967295 255 255"]);
});

mountTest("the lack is called icefs's only where a card would answer", async () => {
  const { lacks } = await run(`set +e; ethtool ens1f0; ethtool --show-eee ens1f0; ethtool -S lo
    devlink resource show $D; devlink health show $D reporter fw; devlink port split pci/0000:18:00.1/0 count 2
    ethtool -S ens1f0; ethtool -S ens1f1; ethtool -k ens1f0; ethtool -g ens1f0; devlink port split $D/0 count 2
    devlink dev eswitch set $D mode switchdev; true`);
  assert.deepEqual(lacks, [
    "ethtool -S",
    "ethtool -k or -K",
    "ethtool -g",
    "devlink port split",
    "the eswitch's switchdev mode",
  ]);
});

for (
  const [kernel, wrapper] of [["this kernel", ""], ["one before 5.19", `${CLIENT} before_5_19`]]
) {
  mountTest(`no signal runs a request twice or ends a flash, on ${kernel}`, async () => {
    const { shown } = await run(`${CLIENT} signals; dmesg | grep -c pending || true`, {
      before: `icefs firmware build -o fw.bin; ${wrapper}`,
    });
    assert.deepEqual(shown, ["flash ok", "0"]);
  });
}
