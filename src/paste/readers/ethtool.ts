/** `ethtool -i`, plain `ethtool` and `ethtool -P`. */

import { INTERFACE, MAC } from "../names.ts";
import { FIRMWARE, type Notes, type Sheet, type Span, spanOf, wrapped } from "../sheet.ts";

/** `ethtool -i` prints no name, so it comes from the command or from a heading. */
const LABEL = wrapped(
  [
    String
      .raw`\bethtool(?<option> (?:-[a-zA-Z]|--[a-z-]+))? ["']?(?<command>${INTERFACE}|\$\S+)["']?(?=$| ?[|;&>:,)]| #| \d>| driver:)`,
    String.raw`^(?:[Ii]nterface|[Dd]evice|NIC|IFACE):?\x20(?<titled>[a-z][\w.-]{0,12}\d):?$`,
    String.raw`^[-=#*[\x20]*(?<bare>(?:eth|em|en[opsP]|p\dp)\d[\w]{0,12}):?[-=#*\]\x20]*$`,
  ].join("|"),
  "gm",
);
const LOOP = wrapped(
  String.raw`\bfor (\w+) in((?: [a-z][\w.-]{0,13}\d){1,16})(?: ?; ?|\n)do\b`,
  "g",
);
const MAX_LOOP_LENGTH = 400;
const FIELD = wrapped(
  String
    .raw`(?<![\w-])(driver|version(?!: \d\.\w\w 0x)|firmware-version|bus-info|expansion-rom-version|supports-[a-z-]+)\x20?:(?: ?(?![a-z-]+:(?: |$))((?<=firmware-version ?: ?)${FIRMWARE}(?![\w-])|\S+))?`,
  "gi",
);
const SETTINGS = wrapped(String.raw`\bSettings for (\S{1,15}?):`, "g");
const LINK_FIELD = wrapped(
  String.raw`\bSpeed: (\d+Mb/s)|\bLink detected: (yes|no)|\bPermanent address: (${MAC})`,
  "g",
);
/** What ends the sentence or the string in which a value stands. */
const CLOSING = /[,.;"'})\]]{1,8}$/;
/** Lines further apart than this are not from one command. */
const MAX_GAP = 8;
const SETTINGS_LINES = 120;

interface Field extends Span {
  readonly key: string;
  readonly value?: string;
  /** In the file's lines, empty ones too, from the field before. */
  readonly gap: number;
}

interface Label extends Span {
  readonly name?: string;
  readonly option?: string;
  /** Those that a loop gives the command in turn. */
  readonly names?: readonly string[];
}

/** The interfaces that a `for` shortly before `at` puts into `variable`, such as `${i}`. */
function loopedNames(sheet: Sheet, { at, variable }: { at: number; variable: string }): string[] {
  const before = sheet.text.slice(Math.max(0, at - MAX_LOOP_LENGTH), at);
  const loop = [...before.matchAll(LOOP)].findLast(([, name]) =>
    name === /\w+/.exec(variable)?.[0]
  );
  return loop?.[2].trim().split(/\s/) ?? [];
}

function labelsOf(sheet: Sheet): Label[] {
  // A sosreport names each file after its command.
  const [, option, name] = /(?:^|\/)ethtool(?:_(-\w))?_([^/]{1,15})$/.exec(sheet.file) ?? [];
  const labels: Label[] = name && !/\.(txt|log|out)$/.test(name)
    ? [{ at: 0, text: "", name, option: option ?? "" }]
    : [];
  for (const match of sheet.text.matchAll(LABEL)) {
    const { option, command, titled, bare } = match.groups!;
    const name = command ?? titled ?? bare;
    // In a sentence, the word after the tool's name is seldom an interface.
    if (command && !option && !/\d/.test(command)) continue;
    labels.push({
      ...spanOf(match),
      ...name.startsWith("$")
        ? { names: loopedNames(sheet, { at: match.index, variable: name }) }
        : { name },
      option: command && (option?.trim().replace("--driver", "-i") ?? ""),
    });
  }
  return labels;
}

function fieldsOf(sheet: Sheet): Field[] {
  const fields: Field[] = [];
  for (const match of sheet.text.matchAll(FIELD)) {
    const key = match[1].toLowerCase();
    const last = fields.at(-1);
    const follows = last !== undefined && last.at + last.text.length + 1 === match.index;
    const isPlain = key === "version" || (key === "driver" && match[2] !== "ice");
    if (isPlain && !follows && !sheet.startsLine(match.index)) continue;
    if (!key.includes("-") && sheet.isClaimed(match.index)) continue;
    const gap = last ? sheet.placeAt(match.index).line - sheet.placeAt(last.at).line : 0;
    fields.push({ ...spanOf(match), key, value: match[2], gap });
  }
  return fields;
}

/** Fields come in any order, so one device's end only shows when a key comes again. */
function blocksOf(sheet: Sheet, labels: readonly Label[]): Field[][] {
  const blocks: Field[][] = [];
  let next = 0;
  for (const field of fieldsOf(sheet)) {
    const passed = next;
    while (labels[next]?.at <= field.at) next++;
    const block = blocks.at(-1);
    if (!block || next > passed || sheet.linesBetween(block.at(-1)!.at, field.at) > MAX_GAP) {
      blocks.push([field]);
      continue;
    }
    const twin = block.findIndex(({ key }) => key === field.key);
    block.push(field);
    if (twin < 0 && block.length < 20) continue;
    // The border is at the widest gap since the twin, and else before `driver` if that came late.
    const width = ({ key, gap }: Field): number =>
      gap + (key === "driver" && block.length - twin < 5 && block[0].key !== "bus-info" ? 0.5 : 0);
    let border = block.length - 1;
    for (let i = border - 1; i > Math.max(0, twin); i--) {
      if (width(block[i]) > width(block[border])) border = i;
    }
    blocks.push(block.splice(border));
  }
  return blocks;
}

function readBlock(sheet: Sheet, block: readonly Field[]): Notes | undefined {
  const [driver, version, firmware, bus] = ["driver", "version", "firmware-version", "bus-info"]
    .map((name) => block.find(({ key, value }) => key === name && value !== undefined));
  if (!driver && !firmware && !bus) return undefined;
  const notes = sheet.begin(firmware ? "likely" : "unknown");
  for (const field of block) sheet.claim(field);
  // Someone's own table may have "Driver: Intel ice", which names no module.
  const module = /^(ice|ICE|[a-z][\w-]*)(?=[,.;]?$)/.exec(driver?.value ?? "")?.[0];
  if (module) notes.driver(module.toLowerCase());
  else if (firmware && !/^[\da-f]\.[\da-f]{2}(\s|$)/i.test(firmware.value!)) {
    notes.sighting.kind = "unknown";
  }
  // Other things have versions too, so it counts only right beside its fellows.
  const at = version ? block.indexOf(version) : -1;
  const isBeside = version &&
    ((at > 0 && sheet.linesBetween(block[at - 1].at, version.at) <= 3) ||
      (at + 1 < block.length && sheet.linesBetween(version.at, block[at + 1].at) <= 1));
  if (isBeside) notes.add(version, "driver.version", version.value!.replace(CLOSING, ""));
  if (firmware) notes.firmware(firmware, firmware.value!);
  if (bus) notes.address(bus, bus.value!.replace(CLOSING, ""));
  return notes;
}

interface Output {
  readonly at: number;
  readonly notes: Notes;
}

function readInfo(sheet: Sheet, labels: readonly Label[]): Output[] {
  let waiting: Label[] = [];
  let next = 0;
  return blocksOf(sheet, labels).flatMap((block) => {
    const { at } = block[0];
    for (; labels[next]?.at <= at; next++) {
      const label = labels[next];
      // Several commands on one line are answered in turn.
      if (waiting.length > 0 && sheet.linesBetween(waiting[0].at, label.at) > 0) waiting = [];
      if ((label.option ?? "-i") !== "-i" || waiting.length >= 16) continue;
      waiting.push(
        ...label.names?.length ? label.names.map((name) => ({ ...label, name })) : [label],
      );
    }
    const notes = readBlock(sheet, block);
    if (!notes) return [];
    const label = waiting.shift();
    if (label?.name && sheet.linesBetween(label.at, at) <= SETTINGS_LINES) {
      const isNear = label.option !== undefined || sheet.linesBetween(label.at, at) <= 2 * MAX_GAP;
      if (isNear) {
        notes.add(label, "interface", label.name, label.option && !label.names ? "stated" : "hint");
      }
    }
    return [{ at, notes }];
  });
}

function readLinks(sheet: Sheet, labels: readonly Label[]): Output[] {
  const headings = [...sheet.text.matchAll(SETTINGS)]
    .map((match): Label => ({ ...spanOf(match), name: match[1] }));
  const starts = [...labels, ...headings].sort((a, b) => a.at - b.at);
  const outputs: Output[] = [];
  let next = 0;
  let notes: Notes | undefined;
  for (const match of sheet.text.matchAll(LINK_FIELD)) {
    const [span, [, speed, link, mac]] = [spanOf(match), match];
    const key = speed ? "link.speed" : link ? "link.state" : "mac";
    const passed = next;
    while (starts[next]?.at <= span.at) next++;
    if (!notes || next > passed || notes.sighting.facts.some((fact) => fact.key === key)) {
      const start = next > passed ? starts[next - 1] : undefined;
      outputs.push({ at: span.at, notes: notes = sheet.begin("unknown") });
      if (start?.name && sheet.linesBetween(start.at, span.at) <= SETTINGS_LINES) {
        notes.add(start, "interface", start.name);
      }
    }
    notes.add(span, key, speed ?? mac ?? (link === "yes" ? "up" : "down"));
  }
  return outputs;
}

/** A loop that runs both commands on each interface may print a name for only one of them. */
function pairUp(infos: readonly Output[], links: readonly Output[]): void {
  if (infos.length !== links.length) return;
  const ends = infos.map(({ at }, i) => [at, links[i].at].sort((a, b) => a - b));
  if (ends.some(([start], i) => i > 0 && start < ends[i - 1][1])) return;
  for (const [i, { notes: { sighting } }] of infos.entries()) {
    const link = links[i].notes.sighting;
    const name = link.facts.find(({ key }) => key === "interface");
    if (!name) [link.address, link.name] = [sighting.address, sighting.name];
    if (sighting.name !== undefined || !name) continue;
    sighting.facts.push({ ...name, weight: "hint" });
    sighting.name = name.value;
  }
}

export function readEthtool(sheet: Sheet): void {
  const labels = labelsOf(sheet);
  pairUp(readInfo(sheet, labels), readLinks(sheet, labels));
}
