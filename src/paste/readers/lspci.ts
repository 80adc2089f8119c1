/** `lspci`: plain, `-n`, `-nn`, `-k`, `-v` to `-vvv`, `-mm` and `-vmm`. */

import { adapterIn, ADDRESS, deviceIn, vendorIdOf } from "../names.ts";
import { find, type Notes, type Sheet, type Span, spanOf, wrapped } from "../sheet.ts";

const HEADING = wrapped(
  [
    String
      .raw`(?<![\w:.-])(?<ethernet>${ADDRESS}) (?:Ethernet controller(?: \[0200\])?|(?:Class )?0200):`,
    String.raw`^(?<other>${ADDRESS})\x20(?:[A-Z][^:\n]{2,50}|[\da-f]{4}):`,
    String.raw`^(?<quoted>${ADDRESS}) (?=")`,
    String.raw`^(?:Slot|Device): (?<slot>${ADDRESS})$`,
    // What is left of a device after grep belongs to the command, not to the device listed last.
    String.raw`\blspci\x20(?:[^\n|]{0,40}?(?<![\w:])(?<asked>${ADDRESS}))?`,
    "(?<![^])(?=LnkCap: |LnkSta: |Subsystem: )",
  ].join("|"),
  "gm",
);
const MAX_DEVICE_LENGTH = 12_000;
const ID = String.raw`([\da-f]{4})`;

/** A name as lspci prints it may be `Device 1592`, end in `[1592]`, or be the number alone. */
function idIn(name: string): string | undefined {
  const match = /\[([\da-f]{4})\]|^(?:Device |Vendor )?([\da-f]{4})$/.exec(name);
  return match?.[1] ?? match?.[2];
}

function noteDevice(notes: Notes, span: Span, vendor: string, device: string): void {
  notes.sighting.kind = "other";
  if ((idIn(vendor) ?? vendorIdOf(vendor)) !== "8086") return;
  const id = idIn(device);
  const number = id === undefined ? deviceIn(device)?.model.device : parseInt(id, 16);
  if (number !== undefined) notes.device(span, number);
  else notes.reject(span, "Linux 6.12's driver has no such device");
}

function noteSubsystem(notes: Notes, span: Span, vendor: string, device: string): void {
  const ids = [idIn(vendor) ?? vendorIdOf(vendor), idIn(device)];
  const adapter = adapterIn(device);
  if (ids[0] && ids[1]) notes.add(span, "subsystem", ids.join(":"));
  else if (adapter) notes.board(span, adapter);
  else notes.reject(span, 'the subsystem ids cannot be told from this name; "lspci -nn" has them');
}

/** Splits `Intel Corporation Device 1592`, `NAME [8086:1592]` or `8086:1592` into its two parts. */
function vendorAndDevice(name: string): [vendor: string, device: string] {
  const ids = new RegExp(String.raw`(?:^|\[|Device )${ID}:${ID}\b`).exec(name);
  if (ids) return [ids[1], ids[2]];
  return [name, /\bDevice [\da-f]{4}\b/.exec(name)?.[0] ?? name];
}

/** A name runs on over the lines into which a mailer has broken it, but not into the next field. */
const NAME = String.raw`([^\n]{1,160}?(?:\n(?![\w\x20/]{2,30}:(?:\s|$)).{1,80}?){0,2}?)`;
const NAME_END = String
  .raw`(?= \(rev | (?:Subsystem|Flags|Control|DeviceName|Physical Slot|Kernel \w+)\b|$(?!\n(?:.{0,40}(?:E8\d\d|SFP|backplane|OCP|BASE-T|1GbE|\[\w{4}:\w{4}\]|\(rev\b)|(?:Device )?\w{4}$|Adapter$|3\.0$)))`;
const DEVICE_NAME = wrapped(`(?<![^]) ?${NAME}${NAME_END}(?: \\(rev (\\w\\w)\\))?`, "m");
const SUBSYSTEM = wrapped(String.raw`\bSubsystem: ${NAME}${NAME_END}`, "m");

const LINK = String.raw`Speed ([\d.]+GT/s|unknown)(?: \(\w+\))?, Width (x\d+)`;
const LINK_CAPABILITY = wrapped(String.raw`\bLnkCap: (?:Port #\d+, )?${LINK}`);
const LINK_STATUS = wrapped(String.raw`\bLnkSta: ${LINK}`);
const SERIAL_NUMBER = wrapped(String.raw`\bDevice Serial Number (\S+)`);
const PRODUCT = wrapped(String.raw`\bProduct Name: ([^]{1,126}?(?= Read-only fields)|.+)`);
const PART_NUMBER = wrapped(String.raw`\[PN\] Part number:\x20?(?:\n(?!\[))?([^\s\\]*)`);
const PRODUCT_SERIAL = wrapped(String.raw`\[SN\] Serial number:\x20?(?:\n(?!\[))?([^\s\\]*)`);
const DRIVER = wrapped(String.raw`\bKernel driver in use: (\S+)`);

function readDetails(sheet: Sheet, notes: Notes, body: Span): void {
  const subsystem = find(body, SUBSYSTEM);
  if (subsystem) noteSubsystem(notes, subsystem, ...vendorAndDevice(subsystem.groups[0]));
  notes.take(body, LINK_CAPABILITY, "pcie.max_speed", "pcie.max_width");
  notes.take(body, LINK_STATUS, "pcie.speed", "pcie.width");
  notes.take(body, SERIAL_NUMBER, "serial_number");
  const product = find(body, /Vital\sProduct\sData/) && find(body, PRODUCT);
  if (product) {
    notes.add(product, "product_name", product.groups[0].replace(/(\\x00| )+$/, ""));
    if (!subsystem) notes.board(product, adapterIn(product.groups[0]));
  }
  const vendors = find(body, /\[V1\]\sVendor\sspecific:.*/);
  if (vendors) sheet.claim(vendors);
  notes.take(body, PART_NUMBER, "part_number");
  notes.take(body, PRODUCT_SERIAL, "product_serial");
  const driver = find(body, DRIVER);
  if (driver) notes.driver(driver.groups[0]);
}

function readPlain(notes: Notes, body: Span): void {
  const name = find(body, DEVICE_NAME);
  if (!name) return;
  const span = { at: name.at + 1, text: name.text.slice(1) };
  noteDevice(notes, span, ...vendorAndDevice(name.groups[0]));
  if (name.groups[1]) notes.add(span, "revision", name.groups[1]);
}

function readQuoted(notes: Notes, body: Span): void {
  const field = '"([^"]{0,160})"';
  const line = find(
    body,
    wrapped(`^${field} ${field} ${field}(?: -r(\\w\\w))?(?: -p\\w\\w)? ${field} ${field}`),
  );
  if (!line) return;
  const [, vendor, device, revision, subVendor, subDevice] = line.groups;
  noteDevice(notes, line, vendor, device);
  if (revision) notes.add(line, "revision", revision);
  if (subVendor) noteSubsystem(notes, line, subVendor, subDevice);
}

function readRecord(sheet: Sheet, notes: Notes, body: Span): void {
  const [vendor, device, subVendor, subDevice, revision, driver] = [
    "Vendor",
    "Device",
    "SVendor",
    "SDevice",
    "Rev",
    "Driver",
  ].map((key) =>
    find(
      { ...body, text: body.text.slice(0, 800) },
      new RegExp(String.raw`^${key}:\s(.+(?:\n[^:\n]+(?=\n\w+:\s)){0,2})`, "m"),
    )
  );
  if (vendor && device) noteDevice(notes, device, vendor.groups[0], device.groups[0]);
  if (subVendor && subDevice) {
    noteSubsystem(notes, subDevice, subVendor.groups[0], subDevice.groups[0]);
  }
  if (revision) notes.add(revision, "revision", revision.groups[0].split(" ")[0]);
  if (driver) {
    notes.driver(driver.groups[0].split(" ")[0]);
    sheet.claim(driver);
  }
}

export function readLspci(sheet: Sheet): void {
  for (const { heading, body } of sheet.sections(HEADING, MAX_DEVICE_LENGTH)) {
    const { ethernet, other, quoted, slot, asked } = heading.groups!;
    const address = ethernet ?? other ?? quoted ?? slot ?? asked;
    const notes = sheet.begin(other ? "other" : "unknown");
    if (address) notes.address(spanOf(heading), address);
    notes.sighting.isListed = address !== asked;
    if (ethernet) readPlain(notes, body);
    else if (quoted) readQuoted(notes, body);
    if (slot) readRecord(sheet, notes, body);
    else readDetails(sheet, notes, body);
  }
}
