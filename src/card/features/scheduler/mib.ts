/** The LLDP TLVs that hold a port's DCB settings. */

import { concat, startsWith } from "../../../base/bytes.ts";
import {
  ETS_ALGORITHM,
  ETS_TLV,
  IEEE_OUI,
  IEEE_SUBTYPE,
  ORGANIZATION_TLV,
  TRAFFIC_CLASSES,
  WILLING,
} from "../../../protocol/scheduler/dcb.ts";

const TLV_HEADER_BYTES = 2;
const LLDP_GROUP = [0x01, 0x80, 0xc2, 0x00, 0x00, 0x0e];
const LLDP_ETHERTYPE = [0x88, 0xcc];

function ieeeTlv(subtype: number, value: Uint8Array): Uint8Array {
  return Uint8Array.of(
    ORGANIZATION_TLV << 1,
    IEEE_OUI.length + 1 + value.length,
    ...IEEE_OUI,
    subtype,
    ...value,
  );
}

/** One class with all the bandwidth, and no flow control. */
export function defaultMib(): Uint8Array {
  const ets = { shares: 100, algorithms: ETS_ALGORITHM };
  return concat([
    ieeeTlv(IEEE_SUBTYPE.ETS, ETS_TLV.encode({ ...ets, flags: WILLING })),
    ieeeTlv(IEEE_SUBTYPE.ETS_RECOMMENDED, ETS_TLV.encode(ets)),
    ieeeTlv(IEEE_SUBTYPE.PFC, Uint8Array.of(WILLING | TRAFFIC_CLASSES, 0)),
  ]);
}

/** As the agent would send it. */
export function mibFrame(mib: Uint8Array, source: Uint8Array): Uint8Array {
  return concat([
    Uint8Array.of(...LLDP_GROUP, ...source, ...LLDP_ETHERTYPE),
    mib,
    new Uint8Array(TLV_HEADER_BYTES),
  ]);
}

function findEts(mib: Uint8Array): Uint8Array | undefined {
  const prefix = [...IEEE_OUI, IEEE_SUBTYPE.ETS];
  for (let at = 0; at + TLV_HEADER_BYTES <= mib.length;) {
    const header = mib[at] << 8 | mib[at + 1];
    const value = mib.subarray(at += TLV_HEADER_BYTES, at += header & 0x1ff);
    const fits = header >> 9 === ORGANIZATION_TLV && value.length >= prefix.length + ETS_TLV.size;
    if (fits && startsWith(value, prefix)) return value.subarray(prefix.length);
  }
}

/** The class of each priority, and each class's share in percent; none if the TLVs do not say. */
export function etsOf(mib: Uint8Array): { classes: number[]; shares: Uint8Array } | undefined {
  const ets = findEts(mib);
  if (!ets) return undefined;
  const table = ets.subarray(ETS_TLV.offsetOf("priorities"));
  return {
    classes: Array.from(
      { length: TRAFFIC_CLASSES },
      (_, i) => table[i >> 1] >> (i & 1 ? 0 : 4) & TRAFFIC_CLASSES - 1,
    ),
    shares: ets.subarray(ETS_TLV.offsetOf("shares")).subarray(0, TRAFFIC_CLASSES),
  };
}
