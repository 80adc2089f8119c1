/** What sets the four kinds of card apart. */

export const INTEL = 0x8086;

export interface PciIds {
  readonly vendor: number;
  readonly device: number;
  readonly subsystemVendor: number;
  readonly subsystemDevice: number;
}

export interface Model extends PciIds {
  readonly name: ModelName;
  readonly revision: number;
  /** The CSS header with its authentication header, in 16-bit words. */
  readonly cssHeaderWords: number;
  readonly linkSpeedMbps: number;
  readonly ddpSegment: number;
  readonly ddpSignature: number;
}

/** A kind of card. */
export type ModelName = "e810" | "e822" | "e825c" | "e830";

const COMMON = {
  vendor: INTEL,
  subsystemVendor: INTEL,
  subsystemDevice: 0,
  revision: 0,
  cssHeaderWords: 330,
  linkSpeedMbps: 100_000,
  ddpSegment: 0x10,
  ddpSignature: 1,
};

export const MODELS: Readonly<Record<ModelName, Model>> = {
  e810: { ...COMMON, name: "e810", device: 0x1592, subsystemDevice: 0x0002, revision: 2 },
  e822: { ...COMMON, name: "e822", device: 0x1891, linkSpeedMbps: 25_000 },
  e825c: { ...COMMON, name: "e825c", device: 0x579d, cssHeaderWords: 458, ddpSignature: 5 },
  e830: {
    ...COMMON,
    name: "e830",
    device: 0x12d2,
    cssHeaderWords: 586,
    linkSpeedMbps: 200_000,
    ddpSegment: 0x17,
    ddpSignature: 3,
  },
};

export function modelOfDevice(device: number): Model | undefined {
  return Object.values(MODELS).find((model) => model.device === device);
}
