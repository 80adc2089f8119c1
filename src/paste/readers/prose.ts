/** What people retype into their sentences, in the text that no other reader has understood. */

import type { Unused } from "../facts.ts";
import { adapterIn, BOARD, deviceIn } from "../names.ts";
import { type Notes, type Sheet, type Span, spanOf, wrapped } from "../sheet.ts";
import { DDP_PACKAGE } from "./kernel-log.ts";

type Reader = (notes: Notes, span: Span, groups: string[]) => void;

function notePackage(notes: Notes, span: Span, { name, version }: Record<string, string>): void {
  notes.add(span, "fw.app.name", name.replace(/\s/g, " "));
  notes.add(span, "fw.app", version);
  notes.add(span, "ddp", "loaded");
}

const READERS: readonly [source: string, Reader][] = [
  [
    String.raw`\b(\d\.[\da-f]{2}),? (?:etid |0x)(8[\da-f]{7}),?(?: (\d+\.\d+\.\d+)\b)?`,
    (notes, span, [nvm, track, undi]) =>
      notes.firmware(span, `${nvm} 0x${track} ${undi ?? ""}`.trim()),
  ],
  [
    String.raw`(?:(?<=(?:loaded|on device): )|\b(?=ICE ))${DDP_PACKAGE}`,
    (notes, span, [name, version]) => notePackage(notes, span, { name, version }),
  ],
  [
    // DPDK's driver.
    String.raw`\bActive package is: (\d+\.\d+\.\d+\.\d+), (ICE [\w\s]{1,20}?Package)`,
    (notes, span, [version, name]) => notePackage(notes, span, { name, version }),
  ],
  [
    String.raw`\b(?:fw|FW):? (\d+\.\d+\.\d+) api (\d+\.[\d.]*\d)`,
    (notes, span, [mgmt, api]) => {
      notes.add(span, "fw.mgmt", mgmt);
      notes.add(span, "fw.mgmt.api", api);
    },
  ],
  [
    String.raw`\b(?:NVM|nvm|[Ff]irmware|FW)(?: [Vv]ersion)?(?: is)?:? v?(\d\.\d\d)(?![.,]?\w)`,
    (notes, span, [nvm]) => {
      // Beside all three versions, which are read first, one alone is mostly that of another time.
      if (notes.sighting.facts[1]?.key !== "fw.bundle_id") notes.add(span, "fw.psid.api", nvm);
    },
  ],
  [
    String
      .raw`\b(?:(?:ice|ICE)(?:\.ko\S{0,4}(?: firmware: \S+)?| [Dd]river)?(?: [Vv]ersion)?|[Dd]river ?[Vv]ersion):? v?([12]\.\d+\.\d+(?:\.\d+)?)(?![.-]?\w)`,
    (notes, span, [version]) => notes.add(span, "driver.version", version),
  ],
  ["Entering [Ss]afe [Mm]ode", (notes, span) => notes.add(span, "ddp", "safe mode")],
  [
    String.raw`\bSubsystem:? \[?([\da-f]{4}:[\da-f]{4})\b`,
    (notes, span, [ids]) => notes.add(span, "subsystem", ids),
  ],
  [
    String.raw`(?<!Subsystem:? \[?)\b8086:(12[4d]\w|15[19]\w|18[89]\w|579\w)\b`,
    (notes, span, [id]) => notes.device(span, parseInt(id, 16)),
  ],
  [
    String.raw`\bE8\d\d[-\w]{0,4}(?: for \w+(?:-DD)?|/X557-AT \S+| 1GbE)`,
    (notes, span) => {
      const device = deviceIn(span.text)?.model.device;
      if (device !== undefined) notes.device(span, device);
    },
  ],
  [BOARD.source, (notes, span) => notes.board(span, adapterIn(span.text))],
  [
    String.raw`\b(E810-(?:C|XXV)|E82[23](?:-[CL])?|E825(?:-?C)?|E830(?:-CC?|-XXV)?)(?![\w-])`,
    (notes, span, [chip]) => notes.add(span, "chip", chip.replace("5C", "5-C")),
  ],
];
const PATTERNS = READERS.map(([source]) => wrapped(source, "g"));

export function readProse(sheet: Sheet): void {
  const notes = sheet.begin("mention", "hint");
  for (const [i, [, read]] of READERS.entries()) {
    for (const match of sheet.text.matchAll(PATTERNS[i])) {
      const ends = [match.index, match.index + match[0].length - 1];
      if (!ends.some((at) => sheet.isClaimed(at))) read(notes, spanOf(match), match.slice(1));
    }
  }
}

const LOOKS_LIKE_A_FACT = wrapped(
  [
    String.raw`(?<![\w.[])(?:fw|board)\.[a-z._]{1,20}:?\x20[A-Z]?\d`,
    String
      .raw`\b(?:firmware|fw|nvm|driver|ice|ddp)(?:[-\x20]?(?:version|package|is))*[\x20:=]+v?\d+\.\d`,
    String.raw`\b0x800[0-2][\da-f]{4}\b(?!-)`,
    String
      .raw`\bbus-info\b|\bpci@\w|\bserial_number\b|\bLnk(?:Sta|Cap):|\bNIC Link is\b|\blink/ether\b`,
    String.raw`\bPackage\x20version\x20\d|\bGb/s available PCIe\b`,
    String.raw`\bE8(?:10-(?:C|XXV)|2[235]|3\d)\b`,
  ].join("|"),
  "gi",
);

/** The lines that look like facts, of those that no reader has claimed. */
export function leftOver(sheet: Sheet): Unused[] {
  const unused: Unused[] = [];
  for (const match of sheet.text.matchAll(LOOKS_LIKE_A_FACT)) {
    if (sheet.isClaimed(match.index + match[0].length - 1)) continue;
    unused.push({
      place: sheet.placeAt(match.index),
      reason: /^E8/i.test(match[0])
        ? "icefs knows no such model; give --model"
        : "it is in no form that icefs reads",
    });
  }
  return unused;
}
