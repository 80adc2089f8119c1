/** Every device that Linux 6.12's ice driver binds to, and the adapters that are sold with them. */

import { hex } from "../base/bytes.ts";
import { quote, UsageError } from "../base/errors.ts";

export const INTEL = 0x8086;

export interface PciIds {
  readonly vendor: number;
  readonly device: number;
  readonly subsystemVendor: number;
  readonly subsystemDevice: number;
}

/** The driver's MAC types. It treats an E823 as an E822, and both take the same firmware. */
export type Family = "e810" | "e822" | "e825c" | "e830";

export type Media = "qsfp" | "sfp" | "backplane" | "base-t" | "sgmii";

export interface PcieLink {
  readonly gigatransfers: number;
  readonly width: number;
}

export interface Model extends PciIds {
  readonly family: Family;
  /** Such as `E823-L`. */
  readonly chip: string;
  /** As lspci names the device, after "Ethernet Controller" or "Ethernet Connection". */
  readonly title: string;
  readonly media: Media;
  /** How many it usually has. */
  readonly ports: number;
  /** The most that a port can do. */
  readonly linkSpeedMbps: number;
  readonly pcie: PcieLink;
  readonly revision: number;
  /** The CSS header with its authentication header, in 16-bit words. */
  readonly cssHeaderWords: number;
  readonly ddpSegment: number;
  readonly ddpSignature: number;
}

const FAMILIES = {
  e810: { revision: 2, cssHeaderWords: 330, ddpSegment: 0x10, ddpSignature: 1 },
  e822: { revision: 0, cssHeaderWords: 330, ddpSegment: 0x10, ddpSignature: 1 },
  e825c: { revision: 0, cssHeaderWords: 458, ddpSegment: 0x10, ddpSignature: 5 },
  e830: { revision: 0, cssHeaderWords: 586, ddpSegment: 0x17, ddpSignature: 3 },
} as const;

type Row = [id: number, Family, title: string, Media, ports: number, gbps: number, lanes: number];

const DEVICES: readonly Row[] = [
  [0x1591, "e810", "E810-C for backplane", "backplane", 2, 100, 16],
  [0x1592, "e810", "E810-C for QSFP", "qsfp", 2, 100, 16],
  [0x1593, "e810", "E810-C for SFP", "sfp", 4, 25, 16],
  [0x1599, "e810", "E810-XXV for backplane", "backplane", 2, 25, 8],
  [0x159a, "e810", "E810-XXV for QSFP", "qsfp", 2, 25, 8],
  [0x159b, "e810", "E810-XXV for SFP", "sfp", 2, 25, 8],
  [0x1888, "e822", "E822 with no id of its own", "backplane", 2, 25, 16],
  [0x1890, "e822", "E822-C for backplane", "backplane", 4, 25, 16],
  [0x1891, "e822", "E822-C for QSFP", "qsfp", 2, 25, 16],
  [0x1892, "e822", "E822-C for SFP", "sfp", 4, 25, 16],
  [0x1893, "e822", "E822-C/X557-AT 10GBASE-T", "base-t", 4, 10, 16],
  [0x1894, "e822", "E822-C 1GbE", "sgmii", 4, 1, 16],
  [0x1897, "e822", "E822-L for backplane", "backplane", 4, 25, 16],
  [0x1898, "e822", "E822-L for SFP", "sfp", 4, 25, 16],
  [0x1899, "e822", "E822-L/X557-AT 10GBASE-T", "base-t", 4, 10, 16],
  [0x189a, "e822", "E822-L 1GbE", "sgmii", 4, 1, 16],
  [0x188a, "e822", "E823-C for backplane", "backplane", 4, 25, 16],
  [0x188b, "e822", "E823-C for QSFP", "qsfp", 2, 100, 16],
  [0x188c, "e822", "E823-C for SFP", "sfp", 4, 25, 16],
  [0x188d, "e822", "E823-C/X557-AT 10GBASE-T", "base-t", 4, 10, 16],
  [0x188e, "e822", "E823-C 1GbE", "sgmii", 4, 1, 16],
  [0x124c, "e822", "E823-L for backplane", "backplane", 4, 25, 16],
  [0x124d, "e822", "E823-L for SFP", "sfp", 2, 25, 16],
  [0x124e, "e822", "E823-L/X557-AT 10GBASE-T", "base-t", 2, 10, 16],
  [0x124f, "e822", "E823-L 1GbE", "sgmii", 2, 1, 16],
  [0x151d, "e822", "E823-L for QSFP", "qsfp", 2, 100, 16],
  [0x579c, "e825c", "E825-C for backplane", "backplane", 4, 100, 16],
  [0x579d, "e825c", "E825-C for QSFP", "qsfp", 2, 100, 16],
  [0x579e, "e825c", "E825-C for SFP", "sfp", 4, 25, 16],
  [0x579f, "e825c", "E825-C 1GbE", "sgmii", 4, 1, 16],
  [0x12d1, "e830", "E830-CC for backplane", "backplane", 2, 200, 16],
  [0x12d2, "e830", "E830-CC for QSFP", "qsfp", 2, 200, 16],
  [0x12d3, "e830", "E830-CC for SFP", "sfp", 2, 25, 16],
  [0x12d4, "e830", "E830-CC for SFP-DD", "sfp", 2, 100, 16],
  [0x12d5, "e830", "E830-C for backplane", "backplane", 2, 100, 16],
  [0x12d8, "e830", "E830-C for QSFP", "qsfp", 2, 100, 16],
  [0x12da, "e830", "E830-C for SFP", "sfp", 4, 25, 16],
  [0x12dc, "e830", "E830-XXV for backplane", "backplane", 2, 25, 8],
  [0x12dd, "e830", "E830-XXV for QSFP", "qsfp", 2, 25, 8],
  [0x12de, "e830", "E830-XXV for SFP", "sfp", 2, 25, 8],
];

type AdapterRow = [label: string, device: number, subsystem: number, ports: number, name?: string];

/**
 * The name that lspci, VPD and nvmupdate show, and the one on the box where that differs. A
 * subsystem has its vendor in the upper half.
 */
const ADAPTER_ROWS: readonly AdapterRow[] = [
  ["E810-C-Q1", 0x1592, 0x8086_0001, 1, "E810-CQDA1"],
  ["E810-C-Q2", 0x1592, 0x8086_0002, 2, "E810-CQDA2"],
  ["E810-C-Q1 for OCP 3.0", 0x1592, 0x8086_0005, 1, "E810-CQDA1-OCP"],
  ["E810-C-Q2 for OCP 3.0", 0x1592, 0x8086_0006, 2, "E810-CQDA2-OCP"],
  // Two chips on one board, each with one port.
  ["E810-2C-Q2", 0x1592, 0x8086_000e, 1, "E810-2CQDA2"],
  ["E810-C-Q2T", 0x1592, 0x8086_000f, 2, "E810-CQDA2T"],
  ["E810-XXV-4", 0x1593, 0x8086_0005, 4, "E810-XXVDA4"],
  ["E810-XXV-4 for OCP 3.0", 0x1593, 0x8086_000c, 4, "E810-XXVDA4-OCP"],
  ["E810-XXV-4T", 0x1593, 0x8086_000e, 4, "E810-XXVDA4T"],
  ["E810-L-2", 0x1593, 0x8086_0002, 2],
  ["E810-XXV-2", 0x159b, 0x8086_0003, 2, "E810-XXVDA2"],
  ["E810-XXV-2 for OCP 3.0", 0x159b, 0x8086_0005, 2, "E810-XXVDA2-OCP"],
  ["100G 2P E810-C Adapter", 0x1592, 0x8086_000b, 2],
  ["100G 2P E810-C OCP", 0x1592, 0x8086_000c, 2],
  ["25G 4P E810-XXV Adapter", 0x1593, 0x8086_000a, 4],
  ["25G 4P E810-XXV OCP", 0x1593, 0x8086_000d, 4],
  ["25G 2P E810-XXV OCP", 0x159b, 0x8086_0001, 2],
  ["25G 2P E810-XXV Adapter", 0x159b, 0x8086_0002, 2],
  ["E810CQDA2 2x100 GbE QSFP28 PCIe NIC", 0x1592, 0x1137_02bf, 2],
  ["E810XXVDA4 4x25/10 GbE SFP28 PCIe NIC", 0x1593, 0x1137_02c3, 4],
  ["E810XXVDA2 2x25/10 GbE SFP28 PCIe NIC", 0x159b, 0x1137_02be, 2],
  ["E830-C-Q2", 0x12d2, 0x8086_0001, 2, "E830-CQDA2"],
  ["E830-CC-Q1", 0x12d2, 0x8086_0003, 1, "E830-CQDA1"],
  ["E830-XXV-2 for OCP 3.0", 0x12de, 0x8086_0001, 2, "E830-XXVDA2-OCP"],
  ["E830-XXV-2", 0x12de, 0x8086_0003, 2, "E830-XXVDA2"],
];

/** These devices are on their commonest board unless something says otherwise. */
const USUAL_SUBSYSTEMS: Readonly<Record<number, number>> = {
  0x1592: 0x0002,
  0x1593: 0x0005,
  0x159b: 0x0003,
  0x12de: 0x0003,
};

export const ALL_MODELS: readonly Model[] = DEVICES.map((
  [device, family, title, media, ports, gbps, width],
) => ({
  ...FAMILIES[family],
  family,
  chip: title.split(/[ /]/)[0],
  title,
  media,
  ports,
  linkSpeedMbps: gbps * 1000,
  pcie: { gigatransfers: 16, width },
  vendor: INTEL,
  device,
  subsystemVendor: INTEL,
  subsystemDevice: USUAL_SUBSYSTEMS[device] ?? 0,
}));

export function modelOfDevice(device: number): Model | undefined {
  return ALL_MODELS.find((model) => model.device === device);
}

export interface Adapter {
  readonly name: string;
  readonly label: string;
  readonly model: Model;
}

export const ADAPTERS: readonly Adapter[] = ADAPTER_ROWS.map((
  [label, device, subsystem, ports, name = label],
) => ({
  name,
  label,
  model: {
    ...modelOfDevice(device)!,
    subsystemVendor: subsystem >>> 16,
    subsystemDevice: subsystem & 0xffff,
    ports,
  },
}));

export function adapterOf(ids: PciIds): Adapter | undefined {
  return ADAPTERS.find(({ model }) =>
    model.device === ids.device && model.subsystemVendor === ids.subsystemVendor &&
    model.subsystemDevice === ids.subsystemDevice
  );
}

/** The card that a family's name stands for. */
export const MODELS: Readonly<Record<Family, Model>> = {
  e810: modelOfDevice(0x1592)!,
  e822: modelOfDevice(0x1891)!,
  e825c: modelOfDevice(0x579d)!,
  e830: modelOfDevice(0x12d2)!,
};

/** A card, and how much of it the words that named it have fixed. */
export interface ModelChoice {
  readonly model: Model;
  readonly isFamily: boolean;
  readonly adapter?: Adapter;
}

/** People write `E810-XXVDA4`, `E810XXVDA4` and `e810 xxvda4` alike. */
function squeezed(name: string): string {
  return name.toLowerCase()
    .replace(/intel(\(r\)|®)?|corporation|ethernet|controller|connection|network|adapter/g, "")
    .replace(/[^a-z\d]/g, "");
}

let named: Map<string, ModelChoice> | undefined;

function choicesByName(): Map<string, ModelChoice> {
  const families = { ...MODELS, e823: modelOfDevice(0x188c)!, e825: MODELS.e825c };
  return new Map<string, ModelChoice>([
    ...ALL_MODELS.map((model) => [squeezed(model.title), { model, isFamily: false }] as const),
    ...ADAPTERS.flatMap((adapter) =>
      [adapter.name, adapter.label].map((name) =>
        [squeezed(name), { model: adapter.model, isFamily: false, adapter }] as const
      )
    ),
    ...Object.entries(families).map(([name, model]) => [name, { model, isFamily: true }] as const),
  ]);
}

/** By family, PCI id, adapter's name or device's name. */
export function findModel(text: string): ModelChoice | undefined {
  const id = /^(?:(?:0x)?8086:)?(?:0x)?([\da-f]{4})$/i.exec(text.trim())?.[1];
  const model = modelOfDevice(parseInt(id ?? "", 16));
  return model ? { model, isFamily: false } : (named ??= choicesByName()).get(squeezed(text));
}

/** Reads `--model`. */
export function parseModel(text: string): ModelChoice {
  const choice = findModel(String(text));
  if (choice) return choice;
  throw new UsageError(
    `the model cannot be ${quote(String(text))}: use ${Object.keys(MODELS).join(", ")}, ` +
      'or a PCI id or an adapter that "icefs models" lists',
  );
}

export function formatIds(vendor: number, device: number): string {
  return `${hex(vendor, 4)}:${hex(device, 4)}`;
}
