/** Configuration space, as Linux and lspci find it. */

import assert from "node:assert/strict";
import { kernelTest, partsInGuest } from "../support/kernel.ts";
import { SAMPLES } from "../support/needs.ts";
import { PORT_PRELUDE } from "../support/ports.ts";

const placesOf = (text) => text.match(/(?<=Capabilities: \[)[^\]]+/g);

kernelTest("lspci shows a real adapter's capabilities, and a function can be reset", async () => {
  const cards = ["--model", "E810-XXVDA4", "--set", "part_number=K58132-004"];
  const out = await partsInGuest({
    prelude: `${PORT_PRELUDE}; P=/sys/bus/pci/devices/0000:18:00.1`,
    lspci: "lspci -vv -s 18:00.0",
    reset: `cat $P/reset_method; echo flr >$P/reset_method; dmesg -C; echo 1 >$P/reset
      speed 25000 ens1f1; dmesg -l err,warn`,
    unbound:
      `echo 0000:18:00.1 >$P/driver/unbind; setpci -s 18:00.1 CACHE_LINE_SIZE=10 CAP_EXP+8.w=8000
      setpci -s 18:00.1 CACHE_LINE_SIZE CAP_EXP+8.w`,
  }, { cards });
  assert.equal(
    placesOf(out.lspci).filter((place) => place !== "160 v1").join(),
    "40,50,70,a0,e0,100 v2,148 v1,150 v1,1a0 v1,1b0 v1,1d0 v1,200 v1,210 v1,250 v1",
  );
  for (
    const line of [
      "MSI-X: Enable+ Count=512 Masked-",
      "Product Name: Intel(R) Ethernet Network Adapter E810-XXV-4",
      "[PN] Part number: K58132-004",
      "[SN] Serial number: 021CE0000000",
      "[RV] Reserved: checksum good, 0 byte(s) reserved",
      "Next Function: 1",
      "RxOF+ MalfTLP+ ECRC- UnsupReq- ACSViol-",
    ]
  ) assert(out.lspci.includes(`${line}\n`), line);
  assert.match(out.reset, /^flr\b.*\n$/);
  assert.equal(out.unbound, "00\n213f\n");

  if (!SAMPLES) return;
  const real = Deno.readTextFileSync(`${SAMPLES}/real/lspci-vv-dell-xxvda4.txt`);
  const fixed = /^\s*(Flags|DevCap2?|Lnk(Cap2?|Ctl2?)|Vector table|PBA|ARICap|ACSCap):.*/gm;
  const linesOf = (text) => text.match(fixed).map((line) => line.trim());
  assert.deepEqual(linesOf(out.lspci), linesOf(real));
});
