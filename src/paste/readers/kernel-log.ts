/** The kernel's messages, of its own ice driver and of Intel's, from dmesg or the journal. */

import { ADDRESS, INTERFACE, isOffshoot } from "../names.ts";
import { find, FIRMWARE, type Notes, type Sheet, type Span, spanOf, wrapped } from "../sheet.ts";

const PREFIX = wrapped(
  String
    .raw`(?<![\w-])([a-z][\w-]{1,20}) (?=\w{4,5}:\w\w:)(${ADDRESS})(?: (${INTERFACE}))?(?: \([\w\s]{1,20}\)){0,2}: ?`,
  "g",
);
const MAX_MESSAGE_LENGTH = 400;

/** The end of each message that names a package, which is also read where it has no prefix. */
export const DDP_PACKAGE = String.raw`([\w\s.+-]{1,28}?) version (\d+\.\d+\.\d+\.\d+)`;
const DDP_LOADED = wrapped(
  `^(?:The DDP package was successfully loaded|DDP package already present on device): ${DDP_PACKAGE}`,
);
const DDP_KEPT = wrapped(
  String
    .raw`^The driver could not load [^']{1,140}'([^']{1,28})' version (\d+\.\d+\.\d+\.\d+)(?:[^']{1,60}'[^']{1,28}' version \S+)?`,
);
const SAFE_MODE = wrapped(
  "^(?:The|An|Package|Failed)\\b(?:[^]{1,300}?Entering Safe Mode| DDP package file was not found)",
  "i",
);
const PCIE_LINK = String.raw`([\d.]+) GT/s (?:PCIe )?(x\d+) link`;
const BANDWIDTH = String.raw`^[\d.]+ Gb/s available PCIe bandwidth`;
const FULL_BANDWIDTH = wrapped(String.raw`${BANDWIDTH} \(${PCIE_LINK}`);
const LIMITED_BANDWIDTH = wrapped(
  String
    .raw`${BANDWIDTH}, limited by ${PCIE_LINK}(?: at \S+ \(capable of \S+ Gb/s with ${PCIE_LINK})?`,
);
const LINK = wrapped(String.raw`^(?:\S+ )?NIC Link is (up|down)\b,?(?: ([\d.]+ [MG]bps))?`, "i");
const VERSIONS = wrapped(
  String.raw`^fw (\S+) api (\S+) nvm (${FIRMWARE})(?: \[8086:(\w{4})\](?: \[(\w{4}:\w{4})\])?)?`,
);
const ENUMERATED = wrapped(String.raw`^\[8086:(\w{4})\] type 00 class 0x0200`);
const BANNER = wrapped(
  String.raw`\bice: Intel\(R\) Ethernet Connection E800 Series Linux Driver(?: - version (\S+))?`,
  "g",
);

function readBandwidth(notes: Notes, message: Span): void {
  const keys = ["pcie.speed", "pcie.width", "pcie.max_speed", "pcie.max_width"] as const;
  notes.take(message, LIMITED_BANDWIDTH, ...keys);
  notes.take(message, FULL_BANDWIDTH, ...keys);
  notes.take(message, FULL_BANDWIDTH, ...keys.slice(2));
}

function readMessage(notes: Notes, message: Span): void {
  const loaded = notes.take(message, DDP_LOADED, "fw.app.name", "fw.app") ??
    notes.take(message, DDP_KEPT, "fw.app.name", "fw.app");
  const ddp = loaded ?? find(message, SAFE_MODE);
  const cut = !ddp && find(message, /^(The DDP package was succ|DDP package already)/);
  if (cut) notes.reject(cut, "the package's name and version cannot be read");
  if (ddp) notes.add(ddp, "ddp", loaded ? "loaded" : "safe mode");
  notes.take(message, LINK, "link.state", "link.speed");
  const empty = find(message, /^Module\sis\snot\spresent/);
  if (empty) notes.add(empty, "link.state", "down");
  readBandwidth(notes, message);
  const versions = notes.take(message, VERSIONS, "fw.mgmt", "fw.mgmt.api");
  if (!versions) return;
  const [, , firmware, device, subsystem] = versions.groups;
  notes.firmware(versions, firmware);
  if (device) notes.device(versions, parseInt(device, 16));
  if (subsystem) notes.add(versions, "subsystem", subsystem);
}

export function readKernelLog(sheet: Sheet): void {
  // A log may have a million lines, and one sighting for each device holds them all.
  const devices = new Map<string, Notes>();
  for (const { heading, body } of sheet.sections(PREFIX, MAX_MESSAGE_LENGTH)) {
    const [span, [, driver, address, name]] = [spanOf(heading), heading];
    const isOther = driver !== "ice" && driver !== "pci";
    if (isOther) sheet.claim(find(body, VERSIONS) ?? find(body, /.*/)!);
    if (isOther && !name) continue;
    let notes = devices.get(`${driver} ${address}`);
    if (!notes) {
      devices.set(`${driver} ${address}`, notes = sheet.begin("unknown", "logged"));
      if (driver !== "pci") notes.driver(driver);
      notes.address(span, address);
    }
    if (name && name !== notes.sighting.name && !isOffshoot(name)) {
      notes.add(span, "interface", name);
    }
    if (driver === "ice") readMessage(notes, body);
    if (driver !== "pci") continue;
    const id = find(body, ENUMERATED);
    if (id) notes.device(id, parseInt(id.groups[0], 16));
    readBandwidth(notes, body);
  }
  let host: Notes | undefined;
  for (const match of sheet.text.matchAll(BANNER)) {
    if (!match[1]) continue;
    (host ??= sheet.begin("mention", "logged")).add(spanOf(match), "driver.version", match[1]);
  }
}
