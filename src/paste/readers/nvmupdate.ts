/** Intel's nvmupdate: its table, its inventory and its XML. It counts buses in decimal. */

import { adapterIn, addressOfNumbers } from "../names.ts";
import { find, type Notes, type Sheet, type Span, spanOf, wrapped } from "../sheet.ts";

/** The version is given twice, and the one in brackets is as other tools print it. */
const NVM = String.raw`(?:\d+\.\d+ ?\(([\da-fA-F]+\.[\da-fA-F]+)\)|N/A ?\(N/A\))`;
const ROW = wrapped(
  String.raw`\b\d\d\) ([^]{1,60}?) ${NVM} ([\dA-Fa-f]{4}) (\d{2,5}):(\d{3})\b`,
  "g",
);
const STATUS = /\b(Update|not|available|Up to date|successful|failed|Access error)\b/g;
const ENTRY = wrapped(String.raw`\[(\d{2,5}):(\d{3}):(\d\d):(\d\d)\]: (.*)`, "g");
const INSTANCE = wrapped("<Instance ([^<>]{1,600})>", "g");
const MODULE = wrapped("<Module ([^<>]{1,300})>", "g");

function hexId(text: string): string {
  return text.padStart(4, "0");
}

function macOf(digits: string): string {
  return digits.replace(/..(?!$)/g, "$&:");
}

function readTable(sheet: Sheet): void {
  for (const { heading, body } of sheet.sections(ROW, 100)) {
    const [span, [, description, nvm, device, domain, bus]] = [spanOf(heading), heading];
    // A transcript has the table from before an update and from after it.
    const notes = sheet.begin("other", "logged");
    notes.address(span, addressOfNumbers([domain, bus, "0", "0"]));
    const more = find(body, /E8\d\d.*/);
    if (more) sheet.claim(more);
    if (!notes.device(span, parseInt(device, 16))) continue;
    if (nvm) notes.add(span, "fw.psid.api", nvm);
    // The description goes on in the next line, between the words of the status.
    const rest = body.text.split(/\n(?=Options|Tool|Reboot|A reboot|Power)/)[0];
    const adapter = adapterIn(`${description} ${rest.replace(STATUS, "")}`.replace(/\s+/g, " "));
    notes.board(span, adapter);
  }
}

function readInventory(sheet: Sheet): void {
  for (const { heading, body } of sheet.sections(ENTRY, 1500)) {
    sheet.claim(spanOf(heading));
    const field = (key: string, value = "\\w+"): ReturnType<typeof find> =>
      find(body, wrapped(`^${key} ?:\\x20${value === NVM ? NVM : `(${value})`}`, "m"));
    const device = field("Device");
    if (!device) continue;
    const notes = sheet.begin("other", "logged");
    notes.sighting.isListed = true;
    notes.address(spanOf(heading), addressOfNumbers(heading.slice(1, 5)));
    notes.device(device, parseInt(device.groups[0], 16));
    const [subVendor, subDevice] = [field("Subvendor"), field("Subdevice")];
    if (subVendor && subDevice) {
      notes.add(subDevice, "subsystem", `${subVendor.groups[0]}:${hexId(subDevice.groups[0])}`);
    }
    for (
      const [match, key, convert] of [
        [field("Revision"), "revision", String],
        [field("LAN MAC"), "mac", macOf],
        [field("ETrackId"), "fw.bundle_id", (digits: string) => `0x${digits}`],
        [field("NVM Version", NVM), "fw.psid.api", String],
        [field("PBA", "\\S+"), "board.id", String],
      ] as const
    ) if (match?.groups[0]) notes.add(match, key, convert(match.groups[0]));
  }
}

function attributesOf(tag: string): Map<string, string> {
  const pairs = tag.matchAll(/\b(\w{1,20})=\s?"([^"]*)"/g);
  return new Map([...pairs].map(([, name, value]) => [name, value.replaceAll("\n", " ")]));
}

function readModules(notes: Notes, body: Span, { isPending }: { isPending: boolean }): void {
  for (const match of body.text.matchAll(MODULE)) {
    const span = { at: body.at + match.index, text: match[0] };
    const module = attributesOf(match[1]);
    const [version, previous] = [module.get("version"), module.get("previous_version")];
    if (module.get("type") !== "NVM") notes.reject(span, "the driver does not show this version");
    else if (previous && isPending) {
      notes.add(span, "fw.bundle_id", `0x${previous}`);
      notes.add(span, "stored fw.bundle_id", `0x${version}`);
    } else notes.add(span, "fw.bundle_id", `0x${version}`);
  }
}

function readXml(sheet: Sheet): void {
  const isPending = /<(Reboot|PowerCycle)Required>\s?1/.test(sheet.text);
  for (const { heading, body } of sheet.sections(INSTANCE, 8000)) {
    const [span, instance] = [spanOf(heading), attributesOf(heading[1])];
    const own = { ...body, text: body.text.split("</Instance>")[0] };
    sheet.claim(own);
    const notes = sheet.begin("other");
    notes.sighting.isListed = true;
    const numbers = ["segment", "bus", "dev", "func"].map((name) => instance.get(name));
    notes.address(span, numbers[1] && addressOfNumbers(numbers));
    if (instance.get("vendor") !== "8086") continue;
    if (!notes.device(span, parseInt(instance.get("device") ?? "0", 16))) continue;
    const subsystem = [instance.get("subvendor"), instance.get("subdevice")];
    if (subsystem[0] && subsystem[1]) {
      notes.add(span, "subsystem", `${hexId(subsystem[0])}:${hexId(subsystem[1])}`);
    }
    if (instance.get("PBA")) notes.add(span, "board.id", instance.get("PBA")!);
    const ports = / of ([1-8])$/.exec(instance.get("port_id") ?? "")?.[1];
    if (ports) notes.add(span, "ports", ports);
    readModules(notes, own, { isPending });
    const mac = find(own, /<MAC\saddress="(\w{12})"/);
    if (mac) notes.add(mac, "mac", macOf(mac.groups[0]));
    notes.take(own, /<VPDField\stype="String">([^<]+)/, "product_name");
    notes.take(own, /<VPDField\s[^<>]{0,40}key="PN">([^<\s]+)/, "part_number");
    notes.take(own, /<VPDField\s[^<>]{0,40}key="SN">([^<\s]+)/, "product_serial");
  }
}

export function readNvmupdate(sheet: Sheet): void {
  readTable(sheet);
  readInventory(sheet);
  readXml(sheet);
}
