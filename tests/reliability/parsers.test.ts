/** Every parser gives a value or a clear error, whatever it is fed. */

import assert from "node:assert/strict";
import { ddp } from "../../src/card/features/ddp.ts";
import { locks } from "../../src/card/features/locks.ts";
import fc from "fast-check";
import { createCards, decodeLog, IcefsError } from "../../mod.ts";
import { concat, setUint, utf8 } from "../../src/base/bytes.ts";
import { crc32 } from "../../src/base/crc32.ts";
import { loadPackage } from "../../src/driver/ddp.ts";
import { buildDdp, parseDdp } from "../../src/formats/ddp.ts";
import { describe } from "../../src/inspect/describe.ts";
import { ATTR, COMMAND } from "../../src/netlink/devlink.ts";
import { LogDecoder, recordLength, writeRecord } from "../../src/formats/log-record.ts";
import {
  attribute,
  Attributes,
  encodeMessage,
  parseMessages,
  stringAttribute,
  uintAttribute,
} from "../../src/netlink/messages.ts";
import { encodePldm, neededLength, parsePldm } from "../../src/formats/pldm.ts";
import { parseReport } from "../../src/paste/report.ts";
import { decodeState, encodeState } from "../../src/formats/state-file.ts";
import { DEFAULT_VERSIONS, formatVersion } from "../../src/formats/versions.ts";
import { devlinkFamily } from "../../src/run/namespace/devlink/family.ts";
import { handleDatagram } from "../../src/run/namespace/netlink/generic.ts";
import { FIRMWARE, machine } from "../support/cards.ts";
import { LONG, SEED } from "../support/needs.ts";
import { PF0, tempFolder } from "../support/shell.ts";

function property(name, runs, arbitraries, check) {
  Deno.test(
    name,
    () =>
      fc.assert(
        fc.asyncProperty(...arbitraries, async (...values) => void await check(...values)),
        { seed: SEED, numRuns: runs * (LONG ? 30 : 1) },
      ),
  );
}

async function valueOrClearError(parse) {
  try {
    return await parse();
  } catch (error) {
    if (!(error instanceof IcefsError) || !/^[^\n]{8,700}$/.test(error.message)) throw error;
  }
}

/** Changes to `original` within the ranges `[start, length]`, and at times a cut. */
function mutations(original, ranges = [[0, original.length]], { cut = true } = {}) {
  const offset = fc.oneof(
    ...ranges.map(([start, length]) =>
      fc.noBias(fc.integer({ min: start, max: start + length - 1 }))
    ),
  );
  const value = fc.oneof(
    fc.constantFrom(0, 1, 0x7fff, 0x8000, 0xfffe, 0x7fffffff, 0xffffffff),
    fc.nat(300),
    fc.nat(),
  );
  const edits = fc.array(fc.tuple(offset, fc.constantFrom(1, 2, 4), value), {
    minLength: 1,
    maxLength: 4,
  });
  return fc.tuple(
    edits,
    cut
      ? fc.oneof({ arbitrary: fc.constant(undefined), weight: 5 }, { arbitrary: offset, weight: 1 })
      : fc.constant(undefined),
  )
    .map(([edits, end]) => ({
      edits,
      end,
      apply() {
        const bytes = original.slice(0, end);
        for (const edit of edits) setUint(bytes, ...edit);
        return bytes;
      },
    }));
}

/** Makes the checksum that ends at `end` right again, so that the damage gets past it. */
function resealed(bytes, end = bytes.length) {
  if (end >= 4 && end <= bytes.length) setUint(bytes, end - 4, 4, crc32(bytes, 0, end - 4));
  return bytes;
}

const bytes = (maxLength) => fc.uint8Array({ maxLength });

property("PLDM: what is encoded parses back, and its length is known from its header", 300, [
  fc.record({
    version: bytes(20),
    records: fc.array(
      fc.record({
        version: bytes(20),
        packageData: bytes(20),
        applicable: fc.subarray([0, 1, 2, 7]),
        descriptors: fc.array(fc.record({ type: fc.constant(0xffff), data: bytes(9) }), {
          maxLength: 3,
        }),
      }),
      { maxLength: 3 },
    ),
    components: fc.array(
      fc.record({
        classification: fc.nat(0xffff),
        id: fc.nat(0xffff),
        stamp: fc.nat(),
        options: fc.nat(3),
        activation: fc.nat(63),
        versionType: fc.nat(5),
        version: bytes(20),
        image: bytes(50),
      }),
      { maxLength: 9 },
    ),
  }),
], (value) => {
  const encoded = encodePldm(value);
  assert.deepEqual(parsePldm(encoded), structuredClone(value));
  for (let length = 1; length < encoded.length; length += 7) {
    assert(neededLength(encoded.subarray(0, length)) > length);
  }
  assert.equal(neededLength(encoded), encoded.length);
});

const HEADER_BYTES = FIRMWARE[17];
const IMAGES = parsePldm(FIRMWARE).components.flatMap((
  { image },
) => [[image.byteOffset, 64], [image.byteOffset + image.length - 660, 660]]);
property("PLDM: a damaged package never takes a card down", 300, [
  mutations(FIRMWARE, [[0, HEADER_BYTES], [0, HEADER_BYTES], [HEADER_BYTES + 704, 640], ...IMAGES]),
], async ({ apply }) => {
  const damaged = resealed(apply(), HEADER_BYTES);
  await valueOrClearError(() => describe(damaged));
  const pf = createCards({ ports: 1 }).pf();
  await pf.write("nvm/overwrite", "settings identifiers");
  await valueOrClearError(() => pf.write("nvm/update", damaged));
  await pf.write("sim/reset", "power");
  assert.match(await pf.readText("info"), /fw.psid.api/);
});

const DDP = buildDdp(DEFAULT_VERSIONS);
property("DDP: a damaged package loads or means safe mode", 1000, [
  mutations(DDP, [[0, 40], ...parseDdp(DDP).map(({ offset }) => [offset, 128])]),
], async ({ apply }) => {
  await valueOrClearError(() => describe(apply()));
  const { ports: [{ device }], card, run } = machine({ ports: 1 });
  card.use(ddp).unload();
  device.log.records.clear();
  run(loadPackage(device.driver.hw, apply()));
  assert.match(device.log.records.toArray()[0].text, /DDP [Pp]ackage/);
  assert.equal(card.use(locks).global.remainingMs(), 0);
});

const FLASH = await createCards().pf().read("nvm/flash");
const FLASH_FIELDS = [
  [0, 2],
  [0x80, 16],
  [0xfe, 2],
  [0x200, 80],
  [0x20000, 48],
  [0x40000, 16],
  [0x420000, 8],
  [0x821200, 80],
  [0x91a000, 16],
];
property("flash: a damaged dump is refused, or boots and can be read", 150, [
  mutations(FLASH, FLASH_FIELDS, { cut: false }),
], async ({ apply }) => {
  using folder = tempFolder();
  const dump = apply();
  await valueOrClearError(() => describe(dump));
  Deno.writeFileSync(`${folder.path}/dump`, dump);
  const pf = await valueOrClearError(() =>
    createCards({ flashImage: `${folder.path}/dump`, ports: 1 }).pf()
  );
  if (!pf) return;
  for (
    const path of ["info", "nvm/banks", "nvm/security/fw.undi.srev", "nvm/security/fw.undi.minsrev"]
  ) await valueOrClearError(() => pf.read(path));
  await valueOrClearError(() => pf.write("nvm/update", FIRMWARE));
  await valueOrClearError(() => pf.write("sim/reset", "power"));
});

const { card: NEW_CARD } = machine();
const STATE = encodeState({
  slot: "0000:18:00",
  ports: 2,
  model: NEW_CARD.model,
  flash: NEW_CARD.nvm.flash,
});
property("state: damage is always noticed, and is no harm behind a right checksum", 1000, [
  mutations(STATE, [[0, 48], [0xb0, 32], [0, STATE.length]]),
], async ({ apply }) => {
  const state = await valueOrClearError(() => decodeState(apply()));
  if (state) assert.deepEqual(apply(), STATE);
  await valueOrClearError(() => decodeState(resealed(apply())));
});

const INFO = await createCards().pf().readText("info");
const REPORTS = [
  INFO,
  JSON.stringify({
    info: {
      [`pci/${PF0}`]: {
        driver: "ice",
        versions: { running: { "fw.psid.api": "4.40" }, stored: {} },
      },
    },
  }),
  `driver: ice\nversion: 1\nfirmware-version: 4.40 0x1 1.2.3\nbus-info: ${PF0}\nice ${PF0}: Entering Safe Mode\n`,
  "\x33\x01\0\0\x08\0\x62\0ice\0\x1c\0\x65\0\x0c\0\x67\0fw.undi\0\x0a\0\x68\x001.2.3\0\0\0",
];
const WORDS = fc.constantFrom(
  ...REPORTS.flatMap((report) => report.split(/(?<=[\n ,{])/)),
  "__proto__ ",
  '"constructor":',
  "}",
  "\x1b[",
);
property("reports: damaged or shuffled text", 3000, [fc.oneof(
  ...REPORTS.map((report) => mutations(utf8(report))),
  fc.array(WORDS, { maxLength: 60, size: "max" }).map((words) => ({
    words,
    apply: () => utf8(words.join("")),
  })),
)], ({ apply }) => valueOrClearError(() => parseReport(apply())));

Deno.test("reports: megabytes of one pattern are got through", async () => {
  for (
    const pattern of [
      "> ",
      " ",
      "\n",
      "{",
      '"pci/0":{',
      '"pci/0":{}',
      "\x1b]",
      "\x1b[1",
      "ice 00:",
      "fw.a 1\n",
      "driver: ice\n",
      "pci/00:00.0:\n",
      "1",
      "01) ",
      "<Instance ",
      "lspci ",
      "ICE a ",
    ]
  ) {
    assert.equal(
      await valueOrClearError(() => parseReport(utf8(pattern.repeat(1e6 / pattern.length)))),
      undefined,
    );
  }
});

property("reports: any versions come back out of a card", 100, [
  fc.array(fc.nat(255), { minLength: 6, maxLength: 6 }),
  fc.stringMatching(/^[A-Z0-9-]{1,126}$/),
], async (numbers, board) => {
  const keys = [
    "fw.mgmt",
    "fw.mgmt.build",
    "fw.undi",
    "fw.bundle_id",
    "fw.netlist",
    "fw.netlist.build",
    "fw.app.bundle_id",
  ];
  const set = {
    "board.id": board,
    ...Object.fromEntries(keys.map((key) => [key, formatVersion(key, numbers)])),
  };
  const [{ running }] = parseReport(await createCards({ set, ports: 1 }).pf().read("info")).cards;
  assert.deepEqual(running, { ...running, ...set });
});

const PARTS = fc.array(
  fc.oneof(
    fc.string({ maxLength: 255, size: "max" }),
    bytes(30),
    bytes(30).map((rest) => Uint8Array.of(0xf5, 0x49, 0x43, 0x45, ...rest)),
  ),
);
property("log records: all are found among any other bytes, in chunks of any size", 1000, [
  PARTS,
  fc.integer({ min: 1, max: 300 }),
], (parts, size) => {
  const log = concat(parts.map((text, seq) => {
    if (typeof text !== "string") return text;
    const record = new Uint8Array(recordLength(text));
    writeRecord(record, 0, { seq, timeUs: 0, module: 0, level: 1, text });
    return record;
  }));
  assert.deepEqual(
    decodeLog(log).flatMap(({ text }) => text ?? []),
    parts.filter((part) => typeof part === "string"),
  );
  let covered = 0;
  const decoder = new LogDecoder({
    record: ({ textStart, textEnd }) => covered += 24 + textEnd - textStart,
    lost() {},
    damaged: (_, length) => covered += length,
  });
  for (let at = 0; at < log.length; at += size) decoder.push(log.subarray(at, at + size));
  decoder.end();
  assert.equal(covered, log.length);
});

const ATTRIBUTE = fc.oneof(
  fc.tuple(fc.constantFrom(...Object.values(ATTR)), bytes(9)).map(([type, data]) =>
    attribute(type, data)
  ),
  fc.tuple(fc.constantFrom(...Object.values(ATTR)), fc.constantFrom(1, 4, 8), fc.nat(3)).map((
    fields,
  ) => uintAttribute(...fields)),
  fc.constantFrom("shadow-ram", "device-caps", "constructor").map((name) =>
    stringAttribute(ATTR.REGION_NAME, name)
  ),
  fc.constantFrom("tx_scheduling_layers", "fw.mgmt.minsrev").map((name) =>
    stringAttribute(ATTR.PARAM_NAME, name)
  ),
  fc.constant(attribute(ATTR.REGION_DIRECT)),
  bytes(8),
);
const RIG = machine();
const DEVLINK = devlinkFamily(RIG.host.devices(), { hasListeners: () => true, broadcast() {} });
property("netlink: any request ends in one acknowledgement, and every reply parses", 3000, [
  fc.constantFrom(...Object.values(COMMAND)),
  fc.boolean(),
  fc.array(ATTRIBUTE),
  bytes(40),
], (command, dump, attributes, tail) => {
  const payload = [
    Uint8Array.of(command, 1, 0, 0),
    stringAttribute(ATTR.BUS, "pci"),
    stringAttribute(ATTR.DEVICE, PF0),
    ...attributes,
  ];
  const replies = [];
  const conversation = {
    families: [DEVLINK],
    peer: { port: 7, extendedAcks: true, cappedAcks: false, filter: {} },
    sender: { folders: [], notModelled() {}, record: (_, task) => task },
    waitForListeners() {},
    send: (message) => replies.push(...parseMessages(message)),
  };
  RIG.run(
    handleDatagram(
      encodeMessage({ type: 0x15, flags: dump ? 0x305 : 5, seq: 9, port: 0 }, payload),
      conversation,
    ),
  );
  assert([2, 3].includes(replies.pop().header.type));
  // A table of dpipe has an end of its own, and some dumps ignore the device that is named.
  for (const { header, payload } of replies.filter(({ header }) => header.type !== 3)) {
    assert.equal(header.type, 0x15);
    assert.match(new Attributes(payload.subarray(4)).string(ATTR.DEVICE), /^0000:18:00\.[01]$/);
  }
  RIG.run(handleDatagram(tail, conversation));
});
