/** One file's cleaned text, on which the readers note what they find. */

import { hex } from "../base/bytes.ts";
import { expected, IcefsError } from "../base/errors.ts";
import { type Adapter, modelOfDevice } from "../formats/models.ts";
import { isTrait, normalizeTrait } from "../formats/traits.ts";
import { isKey, normalizeVersion } from "../formats/versions.ts";
import type { FactKey, Kind, Place, Sighting, Weight } from "./facts.ts";
import { parseAddress } from "./names.ts";
import type { Line } from "./pasted-text.ts";

const MAX_SIGHTINGS = 100_000;

/** A pattern in which a blank also matches the line break that a mailer made of it. */
export function wrapped(source: string, flags = ""): RegExp {
  return new RegExp(source.replaceAll(" ", "\\s"), flags);
}

/** A stretch of the text, with its offset. */
export interface Span {
  readonly at: number;
  readonly text: string;
}

/** From the start of a heading's match to the next one. `body` is what follows the heading. */
export interface Section {
  readonly heading: RegExpExecArray;
  readonly body: Span;
}

export interface Match extends Span {
  readonly groups: string[];
}

/** Where a pattern first matches. The groups have blanks for line breaks. */
export function find({ at, text }: Span, pattern: RegExp): Match | undefined {
  const match = pattern.exec(text);
  if (!match) return undefined;
  const groups = match.slice(1).map((group) => group?.replaceAll("\n", " "));
  return { at: at + match.index, text: match[0], groups };
}

export function spanOf(match: RegExpExecArray): Span {
  return { at: match.index, text: match[0] };
}

function normalized(key: FactKey, text: string): string {
  const plain = key.replace(/^stored /, "");
  if (isKey(plain)) return normalizeVersion(plain, text);
  return isTrait(key) ? normalizeTrait(key, text) : text;
}

export class Sheet {
  readonly file: string;
  /** The lines, with a line feed between them. */
  readonly text: string;
  readonly sightings: Sighting[] = [];
  readonly #lines: readonly Line[];
  readonly #starts: Uint32Array;
  readonly #claimed: Uint8Array;

  constructor(file: string, lines: readonly Line[]) {
    this.file = file;
    this.text = lines.map(({ text }) => text).join("\n");
    this.#lines = lines;
    this.#claimed = new Uint8Array(this.text.length);
    this.#starts = new Uint32Array(lines.length);
    for (let i = 1; i < lines.length; i++) {
      this.#starts[i] = this.#starts[i - 1] + lines[i - 1].text.length + 1;
    }
  }

  placeAt(offset: number): Place {
    const { number, text } = this.#lines[this.#indexAt(offset)];
    return { file: this.file, line: number, text };
  }

  /** How many lines with text there are from one offset to another. */
  linesBetween(from: number, to: number): number {
    return this.#indexAt(to) - this.#indexAt(from);
  }

  /** `heading` must be global. No body is longer than `maxLength`. */
  *sections(heading: RegExp, maxLength: number): Generator<Section> {
    let last: RegExpExecArray | undefined;
    const section = (match: RegExpExecArray, end: number): Section => {
      const at = match.index + match[0].length;
      const text = this.text.slice(at, Math.min(end, at + maxLength));
      return { heading: match, body: { at, text } };
    };
    for (const match of this.text.matchAll(heading)) {
      if (last) yield section(last, match.index);
      last = match;
    }
    if (last) yield section(last, this.text.length);
  }

  /** Marks text as understood, so that it is neither read as prose nor called unused. */
  claim({ at, text }: Span): void {
    this.#claimed.fill(1, at, at + text.length);
  }

  isClaimed(offset: number): boolean {
    return this.#claimed[offset] === 1;
  }

  startsLine(offset: number): boolean {
    return offset === 0 || this.text[offset - 1] === "\n";
  }

  begin(kind: Kind, weight: Weight = "stated"): Notes {
    const sighting: Sighting = { kind, altNames: [], facts: [], unreadable: [] };
    if (this.sightings.push(sighting) > MAX_SIGHTINGS) {
      throw new IcefsError(
        "EFBIG",
        "it lists more than the limit of 100,000 devices and interfaces",
      );
    }
    return new Notes(this, sighting, weight);
  }

  #indexAt(offset: number): number {
    let [low, high] = [0, this.#starts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.#starts[middle] <= offset) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

/** Fills in one sighting, and claims the text that it is told of. */
export class Notes {
  readonly sighting: Sighting;
  readonly #sheet: Sheet;
  readonly #weight: Weight;

  constructor(sheet: Sheet, sighting: Sighting, weight: Weight) {
    this.#sheet = sheet;
    this.sighting = sighting;
    this.#weight = weight;
  }

  /** Returns why the value cannot be taken, if it cannot. */
  add(span: Span, key: FactKey, text: string, weight = this.#weight): string | undefined {
    let value: string;
    try {
      value = normalized(key, text);
    } catch (error) {
      const reason = expected(error).message;
      this.reject(span, reason);
      return reason;
    }
    // Older drivers leave out the API's patch number, which another line may have.
    if (key === "fw.mgmt.api" && value !== text) weight = "hint";
    this.#sheet.claim(span);
    this.sighting.facts.push({ key, value, weight, place: this.#sheet.placeAt(span.at) });
    if (key === "interface") this.sighting.name = value;
    return undefined;
  }

  /** Notes a pattern's groups under these keys, if it matches in `span`. */
  take(span: Span, pattern: RegExp, ...keys: FactKey[]): Match | undefined {
    const match = find(span, pattern);
    match?.groups.forEach((text, i) => text && keys[i] && this.add(match, keys[i], text));
    return match;
  }

  reject(span: Span, reason: string): void {
    this.#sheet.claim(span);
    this.sighting.unreadable.push({ place: this.#sheet.placeAt(span.at), reason });
  }

  address(span: Span, text: string | undefined): void {
    const address = parseAddress(text ?? "");
    if (!address) return this.reject(span, "it has no PCI address");
    this.sighting.address = address;
    this.add(span, "address", address.slice(0, -2), "stated");
  }

  /** A known device id outweighs the driver, which may be vfio-pci. */
  driver(name: string): void {
    if (this.sighting.facts.some(({ key }) => key === "device")) return;
    this.sighting.kind = name === "ice" ? "ice" : "other";
    this.sighting.driver = name;
  }

  /** Returns whether the driver knows Intel's device of this id. */
  device(span: Span, id: number): boolean {
    if (!modelOfDevice(id)) {
      this.reject(span, `Linux 6.12's driver has no device 8086:${hex(id, 4)}`);
      return false;
    }
    if (this.sighting.kind !== "mention") this.sighting.kind = "ice";
    this.add(span, "device", hex(id, 4));
    return true;
  }

  /** Several subsystem ids share a name, so a name is only a hint of them. */
  board(span: Span, adapter: Adapter | undefined): void {
    if (adapter) this.add(span, "board", adapter.name, "hint");
  }

  /** The three versions in ethtool's `firmware-version`, which other tools repeat. */
  firmware(span: Span, text: string): void {
    const [nvm, ...rest] = text.split(/\s/);
    this.add(span, "fw.psid.api", nvm);
    for (const word of rest) this.add(span, /^0x/i.test(word) ? "fw.bundle_id" : "fw.undi", word);
  }
}

/** For a pattern: as much of those three as there is, without the punctuation of a sentence. */
export const FIRMWARE = String
  .raw`\d[\w.]{0,8}\w(?: 0[xX][^\s,;)"]{1,12}(?<!\.))?(?: \d+\.[\d.]{1,12}\d)?`;
