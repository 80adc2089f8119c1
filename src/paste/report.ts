/** Reads what people paste about their cards. */

import { startsWith, utf8 } from "../base/bytes.ts";
import { expected, IcefsError, quote, withContext } from "../base/errors.ts";
import { COMMAND, decodeInfo, formatInfo } from "../netlink/devlink.ts";
import { Attributes, GENERIC_HEADER } from "../netlink/messages.ts";
import { type Contradiction, makeCard, type ReportedCard, type Taken } from "./card.ts";
import { cite, type Sighting, type Unused } from "./facts.ts";
import { join } from "./join.ts";
import { readingsOf } from "./pasted-text.ts";
import { readDevlink } from "./readers/devlink.ts";
import { readEthtool } from "./readers/ethtool.ts";
import { readIpLink } from "./readers/ip-link.ts";
import { readKernelLog } from "./readers/kernel-log.ts";
import { readLshw } from "./readers/lshw.ts";
import { readLspci } from "./readers/lspci.ts";
import { readNvmupdate } from "./readers/nvmupdate.ts";
import { leftOver, readProse } from "./readers/prose.ts";
import { Sheet } from "./sheet.ts";

/** Each leaves alone the lines of those before it, where a word such as `version:` is common. */
const READERS = [
  readKernelLog,
  readLspci,
  readLshw,
  readIpLink,
  readNvmupdate,
  readEthtool,
  readDevlink,
  readProse,
];

export interface Source {
  /** For messages. It may be empty where there is only one source. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

export interface Report {
  readonly cards: readonly ReportedCard[];
  /** In the order of the text, with one entry for each line. */
  readonly unused: readonly Unused[];
}

export function isNetlinkReply(bytes: Uint8Array): boolean {
  return startsWith(bytes, [COMMAND.INFO_GET, 1, 0, 0]);
}

function textOf(bytes: Uint8Array): Uint8Array {
  if (!isNetlinkReply(bytes)) return bytes;
  return utf8(formatInfo(decodeInfo(new Attributes(bytes.subarray(GENERIC_HEADER.size)))));
}

/** Of the ways in which the lines may have been broken, takes that in which most can be read. */
function read({ name, bytes }: Source): Sheet {
  const outcomes = readingsOf(textOf(bytes)).map((lines) => {
    const sheet = new Sheet(name, lines);
    try {
      for (const reader of READERS) reader(sheet);
    } catch (error) {
      return { sheet, error: expected(error), score: -1 };
    }
    const firm = sheet.sightings.filter(({ kind }) => kind !== "mention");
    return { sheet, score: firm.reduce((sum, { facts }) => sum + facts.length, 0) };
  });
  const { sheet, error } = outcomes.reduce((best, next) => next.score > best.score ? next : best);
  if (error) throw error;
  return sheet;
}

function noCard(sightings: readonly Sighting[], unused: readonly Unused[]): IcefsError {
  const other = sightings.find(({ kind, driver }) => kind === "other" && driver)?.driver;
  const [first] = unused;
  return new IcefsError(
    "EINVAL",
    other
      ? `it describes a device of the driver ${quote(other)}, and none of ice`
      : "it names no versions and no ice card" +
        (first ? `, and ${cite(first.place)} is of no use: ${first.reason}` : "") +
        '; give the output of "devlink dev info", "ethtool -i", "lspci" or "dmesg"',
  );
}

/** A name that two ports claim goes to the surer claim, and two sure ones contradict each other. */
function withOwnNames(cards: ReportedCard[], unused: Unused[]): ReportedCard[] {
  const rank = ({ weight }: Taken): number => ["stated", "logged", "hint"].indexOf(weight);
  const owners = new Map<string, Taken>();
  for (const fact of cards.flatMap(({ taken }) => taken).filter(({ key }) => key === "interface")) {
    const owner = owners.get(fact.value);
    if (!owner || rank(fact) < rank(owner)) owners.set(fact.value, fact);
  }
  return cards.map((card) => {
    const contradictions: Contradiction[] = [...card.contradictions];
    const taken = card.taken.filter((fact) => {
      const owner = fact.key === "interface" ? owners.get(fact.value)! : fact;
      if (owner === fact) return true;
      delete card.traits.ports[fact.pf!].interface;
      const reason = `${cite(owner.place)} has it for another port`;
      if (fact.weight === "stated") contradictions.push({ pf: fact.pf, facts: [owner, fact] });
      else unused.push({ place: fact.place, reason });
      return false;
    });
    return { ...card, taken, contradictions };
  });
}

export function parseReport(input: Uint8Array | readonly Source[]): Report {
  const sources = ArrayBuffer.isView(input) ? [{ name: "", bytes: input }] : input;
  const sheets = sources.map((source) =>
    source.name === "" ? read(source) : withContext(quote(source.name), () => read(source))
  );
  const sightings = sheets.flatMap((sheet) => sheet.sightings);
  const { drafts, unused } = join(sightings);
  for (const one of sheets.flatMap(leftOver)) unused.push(one);
  if (drafts.length === 0) throw noCard(sightings, unused);
  const cards = withOwnNames(drafts.map((draft) => makeCard(draft, unused)), unused);

  const order = new Map(sources.map(({ name }, i) => [name, i]));
  const byLine = new Map(
    unused.toReversed().map((one) => [`${one.place.line} ${one.place.file}`, one]),
  );
  return {
    cards,
    unused: [...byLine.values()].sort(({ place: a }, { place: b }) =>
      order.get(a.file)! - order.get(b.file)! || a.line - b.line
    ),
  };
}
