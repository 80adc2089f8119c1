/** devlink's numbers, and its device information as text and as netlink attributes. */

import { attribute, Attributes, stringAttribute } from "./messages.ts";

export const COMMAND = {
  GET: 1,
  NEW: 3,
  DEL: 4,
  PORT_GET: 5,
  PORT_SET: 6,
  PORT_NEW: 7,
  PORT_DEL: 8,
  PORT_SPLIT: 9,
  PORT_UNSPLIT: 10,
  SB_GET: 11,
  SB_POOL_GET: 15,
  SB_POOL_SET: 16,
  SB_PORT_POOL_GET: 19,
  SB_PORT_POOL_SET: 20,
  SB_TC_BIND_GET: 23,
  SB_TC_BIND_SET: 24,
  SB_SNAPSHOT: 27,
  SB_CLEAR_MAX: 28,
  ESWITCH_GET: 29,
  ESWITCH_SET: 30,
  DPIPE_TABLE_GET: 31,
  DPIPE_ENTRIES_GET: 32,
  DPIPE_HEADERS_GET: 33,
  DPIPE_COUNTERS_SET: 34,
  RESOURCE_SET: 35,
  RESOURCE_DUMP: 36,
  RELOAD: 37,
  PARAM_GET: 38,
  PARAM_SET: 39,
  PARAM_NEW: 40,
  PARAM_DEL: 41,
  REGION_GET: 42,
  REGION_NEW: 44,
  REGION_DEL: 45,
  REGION_READ: 46,
  PORT_PARAM_GET: 47,
  PORT_PARAM_SET: 48,
  INFO_GET: 51,
  HEALTH_GET: 52,
  HEALTH_SET: 53,
  HEALTH_RECOVER: 54,
  HEALTH_DIAGNOSE: 55,
  HEALTH_DUMP_GET: 56,
  HEALTH_DUMP_CLEAR: 57,
  FLASH_UPDATE: 58,
  FLASH_END: 59,
  FLASH_STATUS: 60,
  TRAP_GET: 61,
  TRAP_SET: 62,
  TRAP_GROUP_GET: 65,
  TRAP_GROUP_SET: 66,
  POLICER_GET: 69,
  POLICER_SET: 70,
  HEALTH_TEST: 73,
  RATE_GET: 74,
  RATE_SET: 75,
  RATE_NEW: 76,
  RATE_DEL: 77,
  LINECARD_GET: 78,
  LINECARD_SET: 79,
  SELFTESTS_GET: 82,
  SELFTESTS_RUN: 83,
  FILTER_SET: 84,
} as const;

export const ATTR = {
  BUS: 1,
  DEVICE: 2,
  PORT_INDEX: 3,
  PORT_TYPE: 4,
  PORT_IFINDEX: 6,
  PORT_NETDEV: 7,
  SPLIT_COUNT: 9,
  SB_INDEX: 11,
  SB_POOL: 17,
  SB_POOL_TYPE: 18,
  SB_POOL_SIZE: 19,
  SB_THRESHOLD_TYPE: 20,
  SB_THRESHOLD: 21,
  SB_TC: 22,
  ESWITCH_MODE: 25,
  ESWITCH_INLINE: 26,
  DPIPE_TABLES: 27,
  DPIPE_TABLE: 29,
  DPIPE_COUNTERS: 33,
  ESWITCH_ENCAP: 62,
  RESOURCE_ID: 66,
  RESOURCE_SIZE: 67,
  PORT_FLAVOUR: 77,
  PORT_NUMBER: 78,
  PARAM: 80,
  PARAM_NAME: 81,
  PARAM_GENERIC: 82,
  PARAM_TYPE: 83,
  PARAM_VALUES: 84,
  PARAM_VALUE: 85,
  PARAM_DATA: 86,
  PARAM_MODE: 87,
  REGION_NAME: 88,
  REGION_SIZE: 89,
  SNAPSHOTS: 90,
  SNAPSHOT: 91,
  SNAPSHOT_ID: 92,
  CHUNKS: 93,
  CHUNK: 94,
  CHUNK_DATA: 95,
  CHUNK_ADDRESS: 96,
  CHUNK_LENGTH: 97,
  DRIVER: 98,
  SERIAL_NUMBER: 99,
  VERSION_NAME: 103,
  VERSION_VALUE: 104,
  REPORTER: 115,
  GRACE_PERIOD: 120,
  AUTO_RECOVER: 121,
  FLASH_FILE: 122,
  FLASH_COMPONENT: 123,
  FLASH_MESSAGE: 124,
  FLASH_DONE: 125,
  FLASH_TOTAL: 126,
  PORT_PF: 127,
  TRAP: 130,
  TRAP_ACTION: 131,
  TRAP_GROUP: 135,
  RELOAD_FAILED: 136,
  NETNS_FD: 138,
  NETNS_PID: 139,
  NETNS_ID: 140,
  AUTO_DUMP: 141,
  POLICER: 142,
  POLICER_RATE: 143,
  POLICER_BURST: 144,
  PORT_FUNCTION: 145,
  PORT_LANES: 147,
  PORT_SPLITTABLE: 148,
  PORT_CONTROLLER: 150,
  FLASH_TIMEOUT: 151,
  FLASH_OVERWRITE: 152,
  RELOAD_ACTION: 153,
  RELOAD_PERFORMED: 154,
  RELOAD_LIMITS: 155,
  STATS: 156,
  RELOAD_STATS: 157,
  STATS_ENTRY: 158,
  STATS_LIMIT: 159,
  STATS_VALUE: 160,
  REMOTE_RELOAD_STATS: 161,
  ACTION_INFO: 162,
  ACTION_STATS: 163,
  PORT_SF: 164,
  RATE_SHARE: 166,
  RATE_MAX: 167,
  RATE_NODE: 168,
  RATE_PARENT: 169,
  MAX_SNAPSHOTS: 170,
  LINECARD: 171,
  LINECARD_TYPE: 173,
  SELFTESTS: 176,
  RATE_PRIORITY: 177,
  RATE_WEIGHT: 178,
  REGION_DIRECT: 179,
} as const;

const GROUP_ATTRS = { fixed: 100, running: 101, stored: 102 } as const;
export type Group = keyof typeof GROUP_ATTRS;
export const GROUPS = Object.keys(GROUP_ATTRS) as Group[];

/** What `devlink dev info` tells of one PCI function. Versions are in the driver's order. */
export interface DeviceInfo extends Record<Group, Record<string, string>> {
  address: string;
  driver: string;
  serialNumber?: string;
}

export function emptyInfo(address: string): DeviceInfo {
  return { address, driver: "ice", fixed: {}, running: {}, stored: {} };
}

/** The text that devlink prints. */
export function formatInfo(info: DeviceInfo): string {
  let text =
    `pci/${info.address}:\n  driver ${info.driver}\n  serial_number ${info.serialNumber}\n  versions:\n`;
  for (const group of GROUPS) {
    const lines = Object.entries(info[group]).map(([key, value]) => `        ${key} ${value}\n`);
    if (lines.length > 0) text += `      ${group}:\n${lines.join("")}`;
  }
  return text;
}

/** The attributes that follow the device's handle. */
export function encodeInfo(info: DeviceInfo): Uint8Array[] {
  const versions = GROUPS.flatMap((group) =>
    Object.entries(info[group]).map(([key, value]) =>
      attribute(
        GROUP_ATTRS[group],
        stringAttribute(ATTR.VERSION_NAME, key),
        stringAttribute(ATTR.VERSION_VALUE, value),
      )
    )
  );
  return [
    stringAttribute(ATTR.SERIAL_NUMBER, info.serialNumber ?? ""),
    ...versions,
    stringAttribute(ATTR.DRIVER, info.driver),
  ];
}

export function decodeInfo(attributes: Attributes): DeviceInfo {
  const info = emptyInfo(attributes.string(ATTR.DEVICE) ?? "");
  info.driver = attributes.string(ATTR.DRIVER) ?? info.driver;
  info.serialNumber = attributes.string(ATTR.SERIAL_NUMBER);
  for (const { type, data } of attributes.all) {
    const group = GROUPS.find((name) => GROUP_ATTRS[name] === type);
    if (!group) continue;
    const version = new Attributes(data);
    info[group][version.string(ATTR.VERSION_NAME) ?? ""] = version.string(ATTR.VERSION_VALUE) ?? "";
  }
  return info;
}
