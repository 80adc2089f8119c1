/** A function's `vpd`, which the kernel reads through configuration space a word at a time. */

import { concat, uintBytes } from "../../src/base/bytes.ts";
import { Layout } from "../../src/base/layout.ts";
import type { Bus } from "../../src/protocol/bus.ts";
import {
  PCI_CAPABILITY,
  PRODUCT_DATA,
  PRODUCT_DATA_READY,
  PRODUCT_DATA_TAG,
  PRODUCT_DATA_WORD_BYTES,
} from "../../src/protocol/pci-config.ts";
import type { FileNode } from "../node.ts";
import { binary } from "./files.ts";

const HEADER = new Layout(3, { tag: [0, 1], length: [1, 2] });

function read(bus: Bus, from: number, length: number): Uint8Array {
  const { at } = PCI_CAPABILITY.PRODUCT_DATA;
  const words = [];
  const skipped = from % PRODUCT_DATA_WORD_BYTES;
  for (let address = from - skipped; address < from + length; address += PRODUCT_DATA_WORD_BYTES) {
    bus.writeConfig(at + PRODUCT_DATA.offsetOf("address"), uintBytes(2, address));
    words.push(PRODUCT_DATA.bytesOf(bus.config(), "data", at).slice());
  }
  return concat(words).subarray(skipped, skipped + length);
}

function readAll(bus: Bus): Uint8Array {
  let length = 0;
  while (length < PRODUCT_DATA_READY) {
    const header = HEADER.decode(read(bus, length, HEADER.size));
    if (header.tag === PRODUCT_DATA_TAG.END) break;
    length += HEADER.size + header.length;
  }
  return read(bus, 0, Math.min(length + 1, PRODUCT_DATA_READY));
}

export function productDataFile(bus: Bus): FileNode {
  return binary(0, () => readAll(bus));
}
