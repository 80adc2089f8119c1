/** Random hosts, and the ways in which people spoil what a host's tools print. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { hex } from "../../src/base/bytes.ts";
import { ALL_MODELS } from "../../src/formats/models.ts";
import { formatVersion } from "../../src/formats/versions.ts";
import { parseReport } from "../../src/paste/report.ts";
import { SEED } from "../support/needs.ts";

const numbers = (count, max) => fc.array(fc.nat(max), { minLength: count, maxLength: count });
const version = (key, count, max) => numbers(count, max).map((all) => formatVersion(key, all));

const card = (model) =>
  fc.record({
    versions: fc.record({
      "board.id": fc.stringMatching(/^[KM]\d{5}-\d{3}$/),
      "fw.mgmt": version("fw.mgmt", 3, 99),
      "fw.undi": version("fw.undi", 3, 255),
      "fw.psid.api": version("fw.psid.api", 2, 9),
      "fw.bundle_id": fc.nat(0x2ffff).map((low) => `0x${hex(0x80000000 + low)}`),
      "fw.netlist": version("fw.netlist", 6, 0x2000),
    }),
    traits: fc.record({
      "subsystem": fc.tuple(fc.constantFrom("8086", "1028", "17aa"), fc.nat(0xff)).map((
        [vendor, id],
      ) => `${vendor}:${hex(0x5000 + id)}`),
      "part_number": fc.constantFrom("VK88G", "M56954-005"),
      "revision": fc.constantFrom("01", "02", "1a"),
      "pcie.speed": fc.constantFrom("2.5", "8", "16"),
      "pcie.width": fc.constantFrom("1", "4", "8"),
    }),
    ports: fc.array(
      fc.record({
        "interface": fc.constantFrom("eth", "uplink", "net0", "eno1239", "p2p", "fabric-a"),
        "link.state": fc.constantFrom("up", "up", "down"),
        "link.speed": fc.constantFrom(
          ...[1000, 10_000, 25_000, 100_000].filter((mbps) => mbps <= model.linkSpeedMbps),
        ).map(String),
      }),
      { minLength: 4, maxLength: 4 },
    ),
  });

/** `count` hosts with two cards each. */
export function randomHosts(count) {
  const host = fc.constantFrom(...ALL_MODELS).chain((model) =>
    fc.record({
      model: fc.constant(model),
      ports: fc.constantFrom(2, 4),
      ddp: fc.record({
        "fw.app.name": fc.constantFrom("ICE COMMS Package", "ICE Wireless Edge Package"),
        "fw.app": fc.nat(60).map((minor) => `1.3.${minor}.0`),
      }),
      driver: fc.constantFrom("1.13.7", "6.8.0-45-generic", "5.14.0-427.el9.x86_64"),
      cards: fc.tuple(card(model), card(model)),
    })
  );
  return fc.sample(host, { seed: SEED, numRuns: count, unbiased: true }).map((one) => ({
    ...one,
    cards: one.cards.map((card, i) => ({
      ...card,
      slot: `0000:${hex(0x18 + i)}:00`,
      ports: card.ports.slice(0, one.ports).map((port, pf) => ({
        ...port,
        interface: `${port.interface}${i * 4 + pf + 1}`,
        mac: `b4:96:91:0${i}:${card.versions["fw.bundle_id"].slice(-2)}:a${pf}`,
      })),
    })),
  }));
}

export function optionsOf({ model, ports, ddp, driver, cards }) {
  const set = (values, prefix = "") =>
    Object.entries(values).flatMap(([key, value]) => ["--set", `${prefix}${key}=${value}`]);
  return [
    ...["--model", hex(model.device), "--cards", "2", "--ports", String(ports)],
    ...set({ ...ddp, "driver.version": driver }),
    ...cards.flatMap(({ slot, versions, traits, ports }) => [
      ...set({ ...versions, ...traits }, `${slot}/`),
      ...ports.flatMap((port, pf) => set(port, `${slot}.${pf}/`)),
    ]),
  ];
}

/** A script that prints each command after a prompt, and then its output. */
export function transcriptOf(commands) {
  return commands.map((command) => `echo '@@@[root@db7 ~]# ${command}'; ${command}`).join("\n");
}

const eachLine = (change) => (text) => text.split("\n").flatMap(change).join("\n");

function wordWrap(width, pattern) {
  return eachLine((line) => {
    const parts = [""];
    for (const word of line.split(pattern)) {
      if (parts.at(-1).trim() !== "" && (parts.at(-1) + word).trimEnd().length > width) {
        parts.push("");
      }
      parts[parts.length - 1] += word;
    }
    return parts;
  });
}

const NOTED = /^\s*(driver|version|firmware-version|bus-info|Speed|fw\.\w+|logical name):? \S/;

/** In the order in which they happen. Of each row, at most one does. */
const SPOILERS = [
  { notes: eachLine((line) => NOTED.test(line) ? `${line}   <--- was 1.2 before?` : line) },
  {
    "no indentation": eachLine((line) => line.trimStart()),
    "blanks for tabs": (text) => text.replaceAll("\t", "        "),
  },
  {
    "wrapped at 72": wordWrap(72, /(?<= )/),
    "wrapped at 60": wordWrap(60, /(?<= )/),
    "wrapped at 76, after hyphens too": wordWrap(76, /(?<= |\d-)/),
  },
  {
    "quoted": eachLine((line) => `> > ${line}`),
    "double-spaced": eachLine((line) => [line, ""]),
    "fenced": (text) => `Hi,\n\nthe driver is slow, see:\n\`\`\`\n${text}\`\`\`\nThanks\n`,
    "no-break spaces": (text) => text.replaceAll(" ", "\u00a0"),
  },
  {
    "as a mail's source": eachLine((line) =>
      Buffer.from(line).toString("latin1")
        .replace(/[=\x80-\xff]| $/g, (c) => `=${hex(c.charCodeAt(0), 2).toUpperCase()}`)
        .replace(/(?:=..|[^=]){73}(?=.)/g, "$&=\n")
    ),
    "CRLF": (text) => text.replaceAll("\n", "\r\n"),
  },
  { "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le") },
];

function assertSameCards(host, { cards }) {
  assert.deepEqual(cards.flatMap(({ contradictions }) => contradictions), []);
  assert.deepEqual(cards.map(({ slot }) => slot).sort(), host.cards.map(({ slot }) => slot));
  for (const { slot, versions, traits, ports } of host.cards) {
    const found = cards.find((card) => card.slot === slot);
    assert.deepEqual([found.model.device, found.ports], [host.model.device, host.ports]);
    assert.deepEqual(found.running, { ...found.running, ...versions, ...host.ddp });
    const driver = { "driver.version": host.driver };
    assert.deepEqual(found.traits.card, { ...found.traits.card, ...traits, ...driver });
    for (const [pf, { "link.speed": speed, ...port }] of ports.entries()) {
      const wanted = port["link.state"] === "up" ? { ...port, "link.speed": speed } : port;
      assert.deepEqual(found.traits.ports[pf], wanted);
    }
  }
}

/** What one output gives by itself, which is nothing for some. */
function factsIn(text) {
  try {
    return parseReport(Buffer.from(text)).cards.map(({ slot, taken }) =>
      taken.map(({ key, value, pf }) => `${slot} ${pf} ${key} ${value}`).sort()
    );
  } catch (error) {
    assert.match(error.message, /names no versions/);
    return [];
  }
}

/** Shuffles and spoils the outputs in a transcript, and checks that they still give the host's cards. */
export function assertReadsBack(host, transcript, { runs }) {
  const outputs = transcript.split("@@@").slice(1);
  const clean = outputs.map(factsIn);
  fc.assert(
    fc.property(
      fc.shuffledSubarray([...outputs.keys()], { minLength: outputs.length }),
      fc.tuple(...SPOILERS.map((row) => fc.constantFrom("", "", ...Object.keys(row)))),
      (order, spoilers) => {
        const spoil = (whole) =>
          spoilers.reduce((text, name, i) => SPOILERS[i][name]?.(text) ?? text, whole);
        const mixed = spoil(order.map((i) => outputs[i]).join(""));
        assertSameCards(host, parseReport(Buffer.from(mixed)));
        // In the mix, one tool would make up for what is lost of another.
        outputs.forEach((output, i) => assert.deepEqual(factsIn(spoil(output)), clean[i]));
      },
    ),
    { seed: SEED, numRuns: runs },
  );
}
