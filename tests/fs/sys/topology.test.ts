import assert from "node:assert/strict";
import { pciFunctions } from "../../../fs/sys/topology.ts";
import { hex } from "../../../src/base/bytes.ts";

const pathsOf = (addresses) =>
  pciFunctions(addresses.map((address) => ({ address }))).map(({ path }) => path);

Deno.test("bridges make way for cards on the root bus, and each domain has its own", () => {
  assert.deepEqual(pathsOf(["0000:00:01.0", "0000:3b:00.0", "0001:18:00.0"]), [
    "devices/pci0000:00/0000:00:00.0",
    "devices/pci0000:00/0000:00:01.0",
    "devices/pci0000:00/0000:00:02.0",
    "devices/pci0000:00/0000:00:02.0/0000:3b:00.0",
    "devices/pci0001:00/0001:00:00.0",
    "devices/pci0001:00/0001:00:01.0",
    "devices/pci0001:00/0001:00:01.0/0001:18:00.0",
  ]);
});

Deno.test("with a card on every bus, no two functions share an address", () => {
  const cards = Array.from({ length: 256 }, (_, bus) => `0000:${hex(bus, 2)}:00.0`);
  const addresses = pathsOf(cards).map((path) => path.split("/").at(-1));
  assert.equal(new Set(addresses).size, addresses.length);
  assert.deepEqual(cards.filter((card) => !addresses.includes(card)), []);
});
