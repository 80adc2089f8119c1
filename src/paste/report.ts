/** Reads what people paste about their cards: `devlink dev info`, `ethtool -i` and dmesg. */

import { startsWith } from "../base/bytes.ts";
import { IcefsError, quote, reasonOf } from "../base/errors.ts";
import {
  COMMAND,
  decodeInfo,
  type DeviceInfo,
  emptyInfo,
  type Group,
  GROUPS,
} from "../netlink/devlink.ts";
import { Attributes, GENERIC_HEADER } from "../netlink/messages.ts";
import { pastedLines, withoutPrefix } from "./pasted-text.ts";
import { isKey, type Key, normalizeVersion, type Versions } from "../formats/versions.ts";

export interface ReportedDevice {
  /** `DDDD:BB:DD.F`, where the report has it. */
  readonly address?: string;
  /** With the fixed values and the serial number. */
  readonly running: Partial<Versions>;
  readonly stored: Partial<Versions>;
  readonly safeMode: boolean;
  /** The `version` that ethtool shows. */
  readonly driverVersion?: string;
}

export interface Report {
  readonly devices: ReportedDevice[];
  /** What was there and has been left out, in words for the user. */
  readonly notices: string[];
}

type Found = DeviceInfo & { safeMode?: boolean; driverVersion?: string };

const MAX_LINE_LENGTH = 4096;
const MAX_DEVICES = 8192;
const ADDRESS = String.raw`((?:[\da-f]{4,5}:)?[\da-f]{2}:[01][\da-f]\.[0-7])`;
const BARE_ADDRESS = new RegExp(`^${ADDRESS}$`, "i");
const DEVLINK_HEADING = new RegExp(
  String.raw`(?:\bpci/${ADDRESS}|^[a-z_]+/\S+):(?: driver (\S+))?$`,
  "i",
);
const DMESG = new RegExp(String.raw`\bice ${ADDRESS}: (.*)`, "i");
const DDP_LOADED = /(?:successfully loaded|already present on device): (.+) version ([\d.]+)$/;

function invalid(message: string): IcefsError {
  return new IcefsError("EINVAL", message);
}

/** A PCI address in its full, lower-case form; undefined for anything else. */
export function parseAddress(text: string): string | undefined {
  if (!BARE_ADDRESS.test(text)) return undefined;
  return (text.length === "00:00.0".length ? `0000:${text}` : text).toLowerCase();
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

/** The text of the JSON object that opens at `start`. */
function jsonObjectAt(text: string, start: number): string {
  let depth = 0;
  let inString = false;
  for (let at = start; at < text.length; at++) {
    const c = text[at];
    if (inString && c === "\\") at++;
    else if (c === '"') inString = !inString;
    else if (!inString && c === "{") depth++;
    else if (!inString && c === "}" && --depth === 0) return text.slice(start, at + 1);
  }
  throw invalid("the JSON ends before its last closing brace; paste all of it");
}

function fromJson(text: string): Found[] {
  const found: Found[] = [];
  const opening = /"pci\\?\/([\da-f:.]+)" ?: ?\{/gi;
  for (let match; (match = opening.exec(text));) {
    const source = jsonObjectAt(text, opening.lastIndex - 1);
    opening.lastIndex += source.length - 1;
    let device: Record<string, unknown>;
    try {
      device = JSON.parse(source);
    } catch (error) {
      throw invalid(`the JSON for pci/${match[1]} is damaged: ${reasonOf(error)}`);
    }
    const info: Found = emptyInfo(match[1]);
    if (typeof device.driver === "string") info.driver = device.driver;
    if (typeof device.serial_number === "string") info.serialNumber = device.serial_number;
    for (const group of GROUPS) {
      const values = isObject(device.versions) ? device.versions[group] : undefined;
      for (const [key, value] of Object.entries(isObject(values) ? values : {})) {
        if (typeof value !== "string") throw invalid(`${quote(key)} in the JSON is not a string`);
        info[group][key] = value;
      }
    }
    found.push(info);
  }
  return found;
}

/** Undefined for a sentence that happens to start with a key. */
function valueOf(
  key: string,
  rest: string,
  [next = "", afterNext = ""]: string[],
): string | undefined {
  // A note such as "<--- wrong" after a value is no part of it.
  const text = rest.replace(/ (<[-=]|#|\/\/|\().*/, "");
  if (key !== "fw.app.name") return /\S \S/.test(text) ? undefined : text;
  const isWrapped = afterNext.startsWith("fw.app ") && !next.startsWith("fw.");
  return isWrapped ? `${text} ${next}` : text;
}

function fromDevlinkText(lines: string[]): Found[] {
  const found: Found[] = [];
  let group: Group = "running";
  const begin = (address: string): Found => {
    found.push(emptyInfo(address));
    group = "running";
    return found.at(-1)!;
  };
  let device: Found | undefined;
  for (const [i, line] of lines.entries()) {
    const heading = DEVLINK_HEADING.exec(line);
    if (heading) {
      device = begin(heading[1] ?? "");
      device.driver = heading[2] ?? (heading[1] ? "ice" : "not PCI");
      continue;
    }
    const [, word, value] = /^([\w.]+):?(?: (.*))?$/.exec(line) ?? [];
    const key = word?.toLowerCase() ?? "";
    const named = GROUPS.find((name) => name === key);
    if (named && value === undefined) {
      device ??= begin("");
      group = named;
    } else if (/^driver \S+$/.test(line)) (device ??= begin("")).driver = value;
    else if (key === "serial_number") (device ??= begin("")).serialNumber = value ?? "";
    else if (/^(fw|board|cgu)\./.test(key) && !key.endsWith(".bin")) {
      const text = valueOf(key, value ?? "", lines.slice(i + 1, i + 3));
      if (text === undefined) continue;
      device ??= begin("");
      if ((device[group][key] ?? text) !== text) {
        throw invalid(
          `${key} has two values for one device; a "pci/ADDRESS:" or "stored:" line is missing`,
        );
      }
      device[group][key] = text;
    }
  }
  return found;
}

function fromEthtool(lines: string[]): Found[] {
  const found: Found[] = [];
  let seen = new Set<string>();
  for (const line of lines) {
    const match = /^(driver|version|firmware-version|bus-info) ?: ?(.*)$/i.exec(line);
    if (!match) continue;
    const [key, value] = [match[1].toLowerCase(), match[2]];
    if (found.length === 0 || key === "driver" || seen.has(key)) {
      found.push(emptyInfo(""));
      seen = new Set();
    }
    seen.add(key);
    const device = found.at(-1)!;
    if (key === "driver") device.driver = value;
    else if (key === "version") device.driverVersion = value;
    else if (key === "bus-info") device.address = value;
    else {
      const [psid, bundle = "", undi = ""] = value.split(" ");
      device.running = { "fw.psid.api": psid, "fw.bundle_id": bundle, "fw.undi": undi };
    }
  }
  return found.filter((device) => "fw.psid.api" in device.running);
}

function fromDmesg(lines: string[]): Found[] {
  return lines.flatMap((line): Found[] => {
    const [, address, text] = DMESG.exec(line) ?? [];
    if (!address) return [];
    if (/Entering Safe Mode/i.test(text)) return [{ ...emptyInfo(address), safeMode: true }];
    const [, name, version] = DDP_LOADED.exec(text) ?? [];
    return name
      ? [{ ...emptyInfo(address), running: { "fw.app.name": name, "fw.app": version } }]
      : [];
  });
}

function findDevices(bytes: Uint8Array): Found[] {
  if (startsWith(bytes, [COMMAND.INFO_GET, 1, 0, 0])) {
    return [decodeInfo(new Attributes(bytes.subarray(GENERIC_HEADER.size)))];
  }
  const all = withoutPrefix(
    pastedLines(bytes),
    /(?<=^| )(versions:$|firmware-version: |"versions":)/,
  );
  const lines = all.filter((line) => line !== "" && line.length <= MAX_LINE_LENGTH);
  // Where two sources speak of one device, the later in this list holds.
  const found = [
    ...fromDmesg(lines),
    ...fromEthtool(lines),
    ...fromDevlinkText(lines),
    ...fromJson(all.join(" ")),
  ];
  checkNonePassedOver(lines, found);
  return found;
}

/** A version that stands on a line we could not read must not silently become the default. */
function checkNonePassedOver(lines: string[], found: Found[]): void {
  const read = new Set(
    found.flatMap((device) => GROUPS.flatMap((group) => Object.keys(device[group]))),
  );
  for (const line of lines) {
    const key = /(?<![a-z.])(?:fw|board)\.[a-z._]{1,20}(?= [A-Z]?\d)/.exec(line)?.[0];
    if (key && isKey(key) && !read.has(key)) {
      throw invalid(`cannot read the line ${quote(line)}; leave only ${key} and its value on it`);
    }
  }
}

function agree(a: Partial<Versions>, b: Partial<Versions>): boolean {
  return (Object.keys(a) as Key[]).every((key) => (b[key] ?? a[key]) === a[key]);
}

export function parseReport(bytes: Uint8Array): Report {
  const found = findDevices(bytes);
  const ignored = new Set<string>();
  const notices = new Set<string>();
  const checked = (values: Record<string, string>): Partial<Versions> => {
    const versions: Partial<Versions> = {};
    for (const [key, value] of Object.entries(values)) {
      if (!isKey(key)) ignored.add(key);
      else {
        try {
          versions[key] = normalizeVersion(key, value);
        } catch (error) {
          // People blank out serial numbers before they paste.
          if (key !== "serial_number") throw invalid(reasonOf(error));
          notices.add("a serial number cannot be read; the card gets one of ours");
        }
      }
    }
    return versions;
  };

  const devices = new Map<string | number, ReportedDevice>();
  const ours = found.filter(({ driver }) => driver === "ice");
  for (const device of ours.sort((a, b) => Number(!a.address) - Number(!b.address))) {
    const serial = device.serialNumber === undefined
      ? undefined
      : { serial_number: device.serialNumber };
    const running = checked({ ...serial, ...device.fixed, ...device.running });
    if (Object.keys(running).length === 0 && !device.safeMode) continue;
    const address = parseAddress(device.address);
    if (device.address !== "" && !address) {
      throw invalid(`${quote(device.address)} is not a PCI address`);
    }
    if (devices.size > MAX_DEVICES) throw invalid(`it has more than ${MAX_DEVICES} devices`);
    // One without an address is more about the first device that it does not contradict.
    const id = address ?? devices.entries().find(([, other]) =>
      agree(running, other.running)
    )?.[0] ?? devices.size;
    const before = devices.get(id);
    devices.set(id, {
      address: address ?? before?.address,
      running: { ...before?.running, ...running },
      stored: { ...before?.stored, ...checked(device.stored) },
      safeMode: device.safeMode ??
        (running["fw.app"] ? running["fw.app"] === "0.0.0.0" : before?.safeMode ?? false),
      driverVersion: device.driverVersion ?? before?.driverVersion,
    });
  }
  if (ignored.size > 0) {
    notices.add(`an icefs card has no ${[...ignored].slice(0, 8).map(quote).join(", ")}; left out`);
  }
  if (devices.size > 0) return { devices: [...devices.values()], notices: [...notices] };

  const other = found.find(({ driver }) => driver !== "ice");
  throw invalid(
    other
      ? `it describes a device of the driver ${quote(other.driver)}, and none of ice`
      : 'it names no versions; give the output of "devlink dev info" or "ethtool -i"',
  );
}
