/** What Linux 6.14's driver says of each of firmware's health codes. */

const CABLE =
  "Check your cable connection. Change or replace the module or cable. Manually set speed and duplex.";
const LISTED =
  "If the problem persists, use a cable/module that is found in the supported modules and cables list for this device.";
const REPLACE = "Change or replace the module or cable.";
const OPTION = "Change the port option.";
const UPDATE = "Update to the latest NVM image.";
const PORT = ["Port Number"];

/** The labels are those of the two words of data that come with the code. */
export type Syndrome = readonly [
  description: string,
  solution?: string,
  labels?: readonly string[],
];

// deno-fmt-ignore
export const SYNDROMES: Readonly<Record<number, Syndrome | undefined>> = {
  0x101: ["An unsupported module was detected.", CABLE, PORT],
  0x102: ["Module type is not supported.", REPLACE, PORT],
  0x103: ["Module is not qualified.", CABLE, PORT],
  0x104: ["Device cannot communicate with the module.", CABLE, PORT],
  0x105: ["Unresolved module conflict.", `Manually set speed/duplex or change the port option. ${LISTED}`, PORT],
  0x106: ["Module is not present.", `Check that the module is inserted correctly. ${LISTED}`, PORT],
  0x107: ["Underutilized module.", `${REPLACE} ${OPTION}`, PORT],
  0x108: ["An unsupported module was detected.", CABLE, PORT],
  0x10b: ["Invalid link configuration.", undefined, PORT],
  0x10c: ["Port hardware access error.", UPDATE, PORT],
  0x10d: ["A port is unreachable.", `${OPTION} ${UPDATE}`],
  0x10f: ["Port speed is limited due to module.", `Change the module or configure the port option to match the current module speed. ${OPTION}`, PORT],
  0x110: ["All configured link modes were attempted but failed to establish link. The device will restart the process to establish link.", "Check link partner connection and configuration.", PORT],
  0x111: ["Port speed is limited by PHY capabilities.", "Change the module to align to port option.", PORT],
  0x112: ["LOM topology netlist is corrupted.", UPDATE, PORT],
  0x113: ["Unrecoverable netlist error.", UPDATE, PORT],
  0x114: ["Port topology conflict.", `${OPTION} ${UPDATE}`],
  0x115: ["Unrecoverable hardware access error.", UPDATE, PORT],
  0x116: ["Unrecoverable runtime error.", UPDATE, PORT],
  0x117: ["Link management engine failed to initialize.", UPDATE, PORT],
  0x121: ["Failed to load the firmware image in the external PHY.", UPDATE, PORT],
  0x500: ["The device is in firmware recovery mode.", UPDATE, ["Extended Error"]],
  0x501: ["The flash chip cannot be accessed.", "If issue persists, call customer support.", ["Access Type"]],
  0x502: ["NVM authentication failed.", UPDATE],
  0x503: ["Option ROM authentication failed.", UPDATE],
  0x504: ["DDP package authentication failed.", "Update to latest base driver and DDP package."],
  0x505: ["NVM image is incompatible.", UPDATE],
  0x506: ["Option ROM is incompatible.", UPDATE, ["Expected PCI Device ID", "Expected Module ID"]],
  0x509: ["Supplied MIB file is invalid. DCB reverted to default configuration.", "Disable FW-LLDP and check DCBx system configuration.", [...PORT, "MIB ID"]],
};
