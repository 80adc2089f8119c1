/** `devlink dev info` as text or JSON, and the lines of `devlink port` and `devlink dev param`. */

import { IcefsError, quote, reasonOf } from "../../base/errors.ts";
import { isKey } from "../../formats/versions.ts";
import { type Group, GROUPS } from "../../netlink/devlink.ts";
import { cite } from "../facts.ts";
import { ADDRESS, INTERFACE } from "../names.ts";
import { type Notes, type Sheet, type Span, spanOf, wrapped } from "../sheet.ts";

const KEY = String.raw`(?:fw|board|cgu)\.[a-z._]{1,24}|serial_number`;
const WORD = String.raw`(?:${KEY}|versions:|fixed:|running:|stored:|driver\b|pci/)`;
const TOKEN = wrapped(
  [
    String.raw`\bpci/(?<address>${ADDRESS}):(?= ${WORD}| name |$)`,
    // After grep, only the command has the address.
    String
      .raw`\bdev info pci/(?<asked>${ADDRESS})(?![^\n]{0,120}pci/).{0,120}(?=\n(?!pci/)${WORD})`,
    String.raw`^(?<bus>[a-z_]+)/\S{1,60}:(?= ${WORD})`,
    String.raw`\bdriver (?<driver>[\w-]+)(?=$| ${WORD})`,
    String.raw`\b(?<group>versions|fixed|running|stored):?(?=$| ${WORD})`,
    String.raw`\bfw\.app\.name:?(?: (?!${WORD})(?<title>[^]{1,40}?(?= fw\.app )|.{1,60}))?`,
    String.raw`\b(?<key>${KEY}):? (?!${WORD})(?<value>\S+)`,
    String
      .raw`\bname tx_scheduling_layers type \S+ values: cmode permanent value (?<layers>\d+)`,
  ].join("|"),
  "gim",
);
const ENDS_THERE = wrapped(String.raw`^(?:$|\n| (?:[#(]|//|${WORD}))`);
const NEXT_LINE_GOES_ON = wrapped(`^.*\\n${WORD}`);
const PORT = wrapped(
  String.raw`\bpci/(${ADDRESS})/\d+: type eth netdev (${INTERFACE}) flavour physical`,
  "g",
);

function invalid(message: string): IcefsError {
  return new IcefsError("EINVAL", message);
}

function note(notes: Notes, span: Span, [group, key, value]: [Group, string, string]): void {
  if (!isKey(key)) return notes.reject(span, `an icefs card has no ${key}`);
  if (notes.sighting.kind === "unknown") notes.sighting.kind = "likely";
  const problem = notes.add(span, group === "stored" ? `stored ${key}` : key, value);
  if (key === "fw.app") notes.add(span, "ddp", value === "0.0.0.0" ? "safe mode" : "loaded");
  // People blank out what would tell their card from others, but a damaged version is a mistake.
  if (problem && key !== "serial_number" && notes.sighting.kind !== "other") {
    throw invalid(`line ${notes.sighting.unreadable.at(-1)!.place.line}: ${problem}`);
  }
}

function readText(sheet: Sheet): void {
  let notes: Notes | undefined;
  let group: Group = "running";
  let end = -Infinity;
  /** A version with words before it, which must not drop out of the midst of its fellows. */
  let passedOver: number | undefined;
  for (const match of sheet.text.matchAll(TOKEN)) {
    const { asked, address = asked, bus, driver, title, value, layers, ...words } = match.groups!;
    const span = spanOf(match);
    const key = words.key?.toLowerCase();
    const follows = match.index === end + 1;
    const rest = sheet.text.slice(match.index + span.text.length).slice(0, 200);
    if (!address && !follows && !sheet.startsLine(match.index)) {
      if (key && isKey(key) && /\d/.test(value) && sheet.linesBetween(end, match.index) === 1) {
        if (notes && NEXT_LINE_GOES_ON.test(rest)) passedOver ??= match.index;
      }
      continue;
    }
    // A sentence may start with a key, too.
    if (key && !ENDS_THERE.test(rest) && !(notes && NEXT_LINE_GOES_ON.test(rest))) continue;
    if (key?.endsWith(".bin") || (key && !/\d/.test(value) && !ENDS_THERE.test(rest))) continue;
    // These are common words, and say something only among devlink's others.
    if ((driver || words.group) && !follows && !wrapped(`^ ${WORD}`).test(rest)) continue;
    if (address || bus || !notes || (driver && notes.sighting.driver)) {
      notes = sheet.begin("unknown");
      group = "running";
    }
    end = match.index + span.text.length;
    sheet.claim(span);
    if (address) notes.address(span, address);
    else if (bus) notes.sighting.kind = "other";
    else if (driver) notes.driver(driver);
    else if (words.group) {
      group = GROUPS.find((name) => name === words.group.toLowerCase()) ?? group;
    } else if (layers) note(notes, span, ["running", "tx_scheduling_layers", layers]);
    else if (key) note(notes, span, [key === "serial_number" ? "fixed" : group, key, value]);
    else if (title) {
      const name = title.replace(/ (#|\/\/|\().*/, "").replace("\n", " ");
      note(notes, span, [group, "fw.app.name", name]);
    }
  }
  if (passedOver === undefined) return;
  const { text, line } = sheet.placeAt(passedOver);
  throw invalid(
    `cannot read the line ${quote(text)}; leave only a key and its value on line ${line}`,
  );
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

function readJson(sheet: Sheet): void {
  const opening = wrapped(String.raw`"pci\\?/(${ADDRESS})" ?: ?\{`, "g");
  for (let match; (match = opening.exec(sheet.text));) {
    const at = opening.lastIndex - 1;
    const source = jsonObjectAt(sheet.text, at);
    opening.lastIndex += source.length - 1;
    let device: Record<string, unknown>;
    try {
      device = JSON.parse(source.replaceAll("\n", " "));
    } catch (error) {
      throw invalid(`the JSON from ${cite(sheet.placeAt(at))} is damaged: ${reasonOf(error)}`);
    }
    const notes = sheet.begin("unknown");
    sheet.claim({ at, text: source });
    notes.address(spanOf(match), match[1]);
    if (typeof device.driver === "string") notes.driver(device.driver);
    // Objects keep their order, so each key is found after the one before it.
    let from = 0;
    const spanOfKey = (key: string): Span => {
      from = Math.max(from, source.slice(from, from + 400).indexOf(`"${key}"`) + from);
      return { at: at + from, text: key };
    };
    if (typeof device.serial_number === "string") {
      note(notes, spanOfKey("serial_number"), ["fixed", "serial_number", device.serial_number]);
    }
    for (const group of GROUPS) {
      const values = isObject(device.versions) ? device.versions[group] : undefined;
      for (const [key, value] of Object.entries(isObject(values) ? values : {})) {
        if (typeof value !== "string") throw invalid(`${quote(key)} in the JSON is not a string`);
        if (value !== "") note(notes, spanOfKey(key), [group, key, value]);
      }
    }
  }
}

export function readDevlink(sheet: Sheet): void {
  readText(sheet);
  readJson(sheet);
  for (const match of sheet.text.matchAll(PORT)) {
    const notes = sheet.begin("unknown");
    notes.address(spanOf(match), match[1]);
    notes.add(spanOf(match), "interface", match[2]);
  }
}
