/** Vital product data: the card's name, part number and serial number, as lspci shows them. */

import { concat, fromLatin1, uintBytes } from "../../base/bytes.ts";
import type { Identity } from "../../formats/flash/identity.ts";
import {
  PCI_CAPABILITY,
  PRODUCT_DATA,
  PRODUCT_DATA_READY,
  PRODUCT_DATA_TAG,
  PRODUCT_DATA_WORD_BYTES,
} from "../../protocol/pci-config.ts";
import type { Services } from "../feature.ts";
import type { PciCapability } from "../pci/config-space.ts";

const WEEK_AND_YEAR = "0124";
const BLANK = PRODUCT_DATA.encode({});
const WRITABLE = PRODUCT_DATA.encode({ address: 0xffff, data: 0xffff_ffff });

function resource(tag: number, content: Uint8Array): Uint8Array {
  return concat([Uint8Array.of(tag), uintBytes(2, content.length), content]);
}

function encode({ productName, partNumber, productSerial }: Identity): Uint8Array {
  const fields = Object.entries({
    V1: productName,
    PN: partNumber,
    SN: productSerial,
    V2: WEEK_AND_YEAR,
    RV: "\0",
  }).map(([key, text]) => fromLatin1(key + String.fromCharCode(text.length) + text));
  const bytes = concat([
    resource(PRODUCT_DATA_TAG.NAME, fromLatin1(productName)),
    resource(PRODUCT_DATA_TAG.READ_ONLY, concat(fields)),
  ]);
  // The last field makes all up to there add up to 0.
  bytes[bytes.length - 1] = -bytes.reduce((sum, byte) => sum + byte, 0);
  return concat([bytes, Uint8Array.of(PRODUCT_DATA_TAG.END)]);
}

export function productData({ nvm, log }: Pick<Services, "nvm" | "log">): PciCapability {
  return {
    ...PCI_CAPABILITY.PRODUCT_DATA,
    bytes: BLANK,
    writable: WRITABLE,
    written(bytes, { offset, length }) {
      const dataAt = PRODUCT_DATA.offsetOf("data");
      if (offset >= dataAt || offset + length < dataAt) return;
      const address = PRODUCT_DATA.get(bytes, "address");
      // The flag's flip ends a read and a write alike.
      PRODUCT_DATA.write(bytes, { address: address ^ PRODUCT_DATA_READY, data: 0 });
      if (address & PRODUCT_DATA_READY) return log.write("vpd", "warning", "a write was ignored");
      bytes.set(encode(nvm.identity).subarray(address, address + PRODUCT_DATA_WORD_BYTES), dataAt);
    },
  };
}
