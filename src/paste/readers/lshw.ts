/** `lshw`, in full, as JSON, `-businfo` and `-short`, and the like table of `dpdk-devbind.py`. */

import { ADDRESS, deviceIn, INTERFACE } from "../names.ts";
import { find, FIRMWARE, type Notes, type Sheet, type Span, spanOf, wrapped } from "../sheet.ts";

const NODE = wrapped(
  String.raw`\*-([a-z]+)|"id" ?: ?"([a-z]+)|(?<![^])(?=[^*]{0,400}bus info: )`,
  "g",
);
const MAX_NODE_LENGTH = 2500;

/** Matches `key: value` and JSON's `"key" : "value"`. */
function field(key: string, value: string): RegExp {
  return wrapped(String.raw`\b${key}(?::|" :) "?(${value})`);
}

/** Matches `key=value` in the line `configuration`, and JSON's form. */
function setting(key: string, value = '[^\\s"]+'): RegExp {
  return wrapped(String.raw`\b${key}(?:=|" : ")(${value})`);
}

const PRODUCT = field("product", String.raw`[^]{1,120}?(?="| vendor:)|.+`);
const BUS = field("bus ?info", String.raw`pci(?:@| at )${ADDRESS}`);
const NAME = field("logical ?name", INTERFACE);
const REVISION = field("version", String.raw`[\da-f]{2}(?=[\s"]|$)`);
const MAC = field("serial", '[^\\s"]+');
const DRIVER = setting("driver");
const DRIVER_VERSION = setting("driverversion");
const VERSIONS = setting("firmware", FIRMWARE);
const LINK = setting("link", "yes|no");
const SPEED = setting("speed");

/** With `-short` it starts with a path in lshw's own tree, which tells no address. */
const TABLE_ROW = wrapped(
  String
    .raw`(?:\bpci(?:@| at )(${ADDRESS})|^/0(?:/[\w.]{1,8}){1,9}) (?:(${INTERFACE}) )?network (.*(?:\n(?!pci|/).{0,30}$)?)`,
  "gm",
);
const DEVBIND_ROW = wrapped(
  String
    .raw`(${ADDRESS}) '[^']{0,100}?([\da-f]{4})'(?: numa_node=\S+)?(?: if=(\S*))?(?: drv=(\S+))?`,
  "g",
);

function noteProduct(notes: Notes, span: Span, name: string): void {
  const id = /\[8086:([\da-f]{4})\]/i.exec(name)?.[1];
  const device = id === undefined ? deviceIn(name)?.model.device : parseInt(id, 16);
  if (device !== undefined) notes.device(span, device);
  // With no list of names to look in, lshw gives the vendor's or the class's.
  else if (!/^(Intel Corporation|Ethernet (interface|controller))$/.test(name)) {
    notes.sighting.kind = "other";
  }
}

function readNode(sheet: Sheet, node: Span): void {
  const end = find(node, /\bresources:\s/);
  const body = end ? { ...node, text: node.text.slice(0, end.at - node.at) } : node;
  const notes = sheet.begin("unknown");
  notes.sighting.isListed = true;
  const product = find(body, PRODUCT);
  if (product) noteProduct(notes, product, product.groups[0]);
  const driver = find(body, DRIVER);
  if (driver) notes.driver(driver.groups[0]);
  const bus = find(body, BUS);
  if (bus) notes.address(bus, bus.groups[0].replace(/^pci(@| at )/, ""));
  // A bond or a VLAN is a node with no bus.
  else if (notes.sighting.kind === "unknown") notes.sighting.kind = "other";
  notes.take(body, NAME, "interface");
  notes.take(body, REVISION, "revision");
  // It is the address in use, which a bond replaces.
  const mac = find(body, MAC);
  if (mac) notes.add(mac, "mac", mac.groups[0], "hint");
  notes.take(body, DRIVER_VERSION, "driver.version");
  const firmware = find(body, VERSIONS);
  if (firmware) notes.firmware(firmware, firmware.groups[0]);
  const link = find(body, LINK);
  if (link) notes.add(link, "link.state", link.groups[0] === "yes" ? "up" : "down");
  notes.take(body, SPEED, "link.speed");
  const configuration = find(body, /\bconfiguration:.*/);
  if (configuration) sheet.claim(configuration);
}

export function readLshw(sheet: Sheet): void {
  for (const { heading, body } of sheet.sections(NODE, MAX_NODE_LENGTH)) {
    if ((heading[1] ?? heading[2] ?? "network") === "network") readNode(sheet, body);
  }
  for (const row of sheet.text.matchAll(TABLE_ROW)) {
    const notes = sheet.begin("unknown");
    notes.sighting.isListed = true;
    const [first] = row[3].split("\n");
    const name = /E8\d\d|(Controller|Connection)$/.test(first) ? row[3] : first;
    const span = { at: row.index, text: row[0].slice(0, row[0].length - row[3].length) + name };
    if (row[1]) notes.address(span, row[1]);
    if (row[2]) notes.add(span, "interface", row[2]);
    noteProduct(notes, span, name);
  }
  for (const row of sheet.text.matchAll(DEVBIND_ROW)) {
    const notes = sheet.begin("other");
    notes.sighting.isListed = true;
    notes.address(spanOf(row), row[1]);
    notes.device(spanOf(row), parseInt(row[2], 16));
    if (row[3]) notes.add(spanOf(row), "interface", row[3].split(",")[0]);
    if (row[4]) notes.driver(row[4]);
  }
}
