/** What the steps find in /lib/firmware. */

import { buildFirmware } from "../../../mod.ts";
import { buildDdp } from "../../../src/formats/ddp.ts";
import { DEFAULT_VERSIONS } from "../../../src/formats/versions.ts";
import { SAMPLES } from "../../support/needs.ts";

export const DDP_FILE = "intel/ice/ddp/ice.pkg";

/** By name. Without samples there are none. */
export function samples(folder, ending) {
  const names = SAMPLES ? Array.from(Deno.readDirSync(`${SAMPLES}/${folder}`), (e) => e.name) : [];
  return Object.fromEntries(
    names.filter((name) => name.endsWith(ending)).sort()
      .map((name) => [name, Deno.readFileSync(`${SAMPLES}/${folder}/${name}`)]),
  );
}

export function firmwareFiles({ model = "e810", ddp = buildDdp(DEFAULT_VERSIONS) } = {}) {
  const build = (nvm, bundle, undi, reset = "emp") =>
    buildFirmware({
      model,
      reset,
      set: { "fw.psid.api": nvm, "fw.bundle_id": bundle, "fw.undi": undi },
    });
  const fresh = build("5.00", "0x80025000", "1.3600.0");
  return {
    ...ddp && { [DDP_FILE]: ddp },
    "new.bin": fresh,
    "old.bin": build("3.00", "0x80003000", "1.2000.0"),
    "pcie.bin": build("5.10", "0x80026000", "1.3700.0", "pcie"),
    "power.bin": build("5.20", "0x80027000", "1.3800.0", "power"),
    "other.bin": buildFirmware({ model: model === "e830" ? "e810" : "e830" }),
    "empty.bin": new Uint8Array(0),
    "cut20.bin": fresh.subarray(0, 20),
    "cut100.bin": fresh.subarray(0, 100),
    "cut5000.bin": fresh.subarray(0, 5000),
    "crc.bin": fresh.with(22, fresh[22] ^ 1),
  };
}
