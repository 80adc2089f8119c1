import assert from "node:assert/strict";
import { buildFlash } from "../../src/formats/flash/chip.ts";
import { readIdentity, writeTraits } from "../../src/formats/flash/identity.ts";
import { readPfa, serialNumberOf, TLV, writePfa } from "../../src/formats/flash/pfa.ts";
import { MODELS } from "../../src/formats/models.ts";
import { noTraits } from "../../src/formats/traits.ts";
import { DEFAULT_VERSIONS } from "../../src/formats/versions.ts";
import { sibling } from "../../src/machine/new-flash.ts";

const model = MODELS.e810;
const flashWith = (versions) =>
  buildFlash({ model, versions: { ...DEFAULT_VERSIONS, ...versions } });
const sumOf = (flash) =>
  new Uint16Array(flash.shadowRam().buffer).reduce((sum, word) => sum + word) & 0xffff;

Deno.test("the ports' addresses count on past the end of a byte", () => {
  const { ports } = readIdentity(flashWith({ serial_number: "b4-96-91-ff-ff-00-ff-fe" }), model);
  assert.deepEqual(
    ports.slice(0, 4).map(({ macAddress }) => macAddress.toHex()),
    ["b4969100fffe", "b4969100ffff", "b49691010000", "b49691010001"],
  );
});

Deno.test("a copy has its own serial number and a right checksum, wherever the data ends", () => {
  const changes = {
    nothing() {},
    traits: (flash) => writeTraits(flash, { ...noTraits(), card: { part_number: "X" } }),
    "a word far behind": (flash) => flash.write(0xf000, Uint8Array.of(1, 2)),
    "a long value in front": (flash) =>
      flash.editShadowRam((shadowRam) => {
        const blank = new Uint8Array(2 + 0x2000).fill(0xff);
        blank.set([0x00, 0x10]);
        writePfa(shadowRam, new Map([[0x1ff, blank], ...readPfa(shadowRam)]));
      }),
  };
  const id = "x".repeat(126);
  for (const [name, change] of Object.entries(changes)) {
    const flash = flashWith({ "board.id": id });
    assert.equal(sumOf(flash), 0xbaba);
    change(flash);
    const copy = sibling(flash, 33);
    assert.equal(serialNumberOf(flash.pfa()).toHex(), "021ce0ffff000000", name);
    assert.equal(serialNumberOf(copy.pfa()).toHex(), "021ce0ffff000108", name);
    assert.equal(copy.pfa().get(TLV.BOARD_ID).length, 4 + id.length, name);
    assert.equal(sumOf(copy), 0xbaba, name);
  }
});
