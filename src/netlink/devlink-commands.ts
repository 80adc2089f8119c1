/** Every command of Linux 6.12's devlink, with the attributes that it takes. */

import { ATTR, COMMAND } from "./devlink.ts";
import { type Command, IGNORED, type Policy, type Rule } from "./policy.ts";

const FLAG: Rule = { kind: "flag" };
const TEXT: Rule = { kind: "string" };
const [U8, U16, U32, U64] = ([1, 2, 4, 8] as const).map((bytes) => ({
  kind: "uint" as const,
  bytes,
}));
const ZERO_OR_ONE: Rule = { ...U8, max: 1 };

const RULES = {
  BUS: TEXT,
  DEVICE: TEXT,
  PORT_INDEX: U32,
  PORT_TYPE: { ...U16, max: 3 },
  PORT_FLAVOUR: { ...U16, max: 7 },
  PORT_PF: U16,
  PORT_SF: U32,
  PORT_CONTROLLER: U32,
  PORT_FUNCTION: {
    kind: "nested",
    // The address, the state that is wanted, the state that holds, and capabilities.
    policy: {
      1: { kind: "binary" },
      2: ZERO_OR_ONE,
      3: ZERO_OR_ONE,
      4: { kind: "bitfield", mask: 0xf },
    },
  },
  SPLIT_COUNT: U32,
  SB_INDEX: U32,
  SB_POOL: U16,
  SB_POOL_TYPE: ZERO_OR_ONE,
  SB_POOL_SIZE: U32,
  SB_THRESHOLD_TYPE: ZERO_OR_ONE,
  SB_THRESHOLD: U32,
  SB_TC: U16,
  ESWITCH_MODE: { ...U16, max: 1 },
  ESWITCH_INLINE: { ...U8, max: 3 },
  ESWITCH_ENCAP: ZERO_OR_ONE,
  DPIPE_TABLE: TEXT,
  DPIPE_COUNTERS: U8,
  RESOURCE_ID: U64,
  RESOURCE_SIZE: U64,
  RELOAD_ACTION: { ...U8, min: 1, max: 2 },
  // The bit of "no limit" is not in it, and so an iproute2 that selects that bit is refused.
  RELOAD_LIMITS: { kind: "bitfield", mask: 0x6 },
  NETNS_FD: U32,
  NETNS_PID: U32,
  NETNS_ID: U32,
  PARAM_NAME: TEXT,
  PARAM_TYPE: U8,
  PARAM_MODE: { ...U8, max: 2 },
  REGION_NAME: TEXT,
  REGION_DIRECT: FLAG,
  SNAPSHOT_ID: U32,
  CHUNK_ADDRESS: U64,
  CHUNK_LENGTH: U64,
  REPORTER: TEXT,
  GRACE_PERIOD: U64,
  AUTO_RECOVER: U8,
  AUTO_DUMP: U8,
  FLASH_FILE: TEXT,
  FLASH_COMPONENT: TEXT,
  FLASH_OVERWRITE: { kind: "bitfield", mask: 0x3 },
  TRAP: TEXT,
  TRAP_ACTION: { ...U8, max: 2 },
  TRAP_GROUP: TEXT,
  POLICER: U32,
  POLICER_RATE: U64,
  POLICER_BURST: U64,
  RATE_NODE: TEXT,
  RATE_PARENT: TEXT,
  RATE_SHARE: U64,
  RATE_MAX: U64,
  RATE_PRIORITY: U32,
  RATE_WEIGHT: U32,
  LINECARD: U32,
  LINECARD_TYPE: TEXT,
  SELFTESTS: { kind: "nested", policy: { 1: FLAG } },
} satisfies Partial<Record<keyof typeof ATTR, Rule>>;
type Name = keyof typeof RULES;

function policy(...names: Name[]): Policy {
  const all: Name[] = ["BUS", "DEVICE", ...names];
  return Object.fromEntries(all.map((name) => [ATTR[name], RULES[name]]));
}

const reads = (...names: Name[]): Command => ({ one: { policy: policy(...names) } });
const changes = (...names: Name[]): Command => ({ ...reads(...names), needsAdmin: true });
/** Its dump may name one device. */
const lists = (...names: Name[]): Command => ({
  ...reads(...names),
  dump: { policy: policy(), strict: true },
});
const listsAll = (...names: Name[]): Command => ({ ...reads(...names), dump: { policy: IGNORED } });
const streams = (...names: Name[]): Command => ({
  dump: { policy: policy(...names) },
  needsAdmin: true,
});

const RATE: Name[] = [
  "RATE_NODE",
  "RATE_PARENT",
  "RATE_SHARE",
  "RATE_MAX",
  "RATE_PRIORITY",
  "RATE_WEIGHT",
];
const REGION: Name[] = ["PORT_INDEX", "REGION_NAME"];
const REPORTER: Name[] = ["PORT_INDEX", "REPORTER"];
const PORT_POOL: Name[] = ["PORT_INDEX", "SB_INDEX", "SB_POOL"];
const TC_BIND: Name[] = ["PORT_INDEX", "SB_INDEX", "SB_POOL_TYPE", "SB_TC"];

export const DEVLINK_COMMANDS: Readonly<Record<number, Command>> = {
  [COMMAND.GET]: listsAll(),
  [COMMAND.PORT_GET]: lists("PORT_INDEX"),
  [COMMAND.PORT_SET]: changes("PORT_INDEX", "PORT_TYPE", "PORT_FUNCTION"),
  [COMMAND.PORT_NEW]: changes(
    "PORT_INDEX",
    "PORT_FLAVOUR",
    "PORT_PF",
    "PORT_SF",
    "PORT_CONTROLLER",
  ),
  [COMMAND.PORT_DEL]: changes("PORT_INDEX"),
  [COMMAND.PORT_SPLIT]: changes("PORT_INDEX", "SPLIT_COUNT"),
  [COMMAND.PORT_UNSPLIT]: changes("PORT_INDEX"),
  [COMMAND.SB_GET]: lists("SB_INDEX"),
  [COMMAND.SB_POOL_GET]: lists("SB_INDEX", "SB_POOL"),
  [COMMAND.SB_POOL_SET]: changes("SB_INDEX", "SB_POOL", "SB_THRESHOLD_TYPE", "SB_POOL_SIZE"),
  [COMMAND.SB_PORT_POOL_GET]: lists(...PORT_POOL),
  [COMMAND.SB_PORT_POOL_SET]: changes(...PORT_POOL, "SB_THRESHOLD"),
  [COMMAND.SB_TC_BIND_GET]: lists(...TC_BIND),
  [COMMAND.SB_TC_BIND_SET]: changes(...TC_BIND, "SB_POOL", "SB_THRESHOLD"),
  [COMMAND.SB_SNAPSHOT]: changes("SB_INDEX"),
  [COMMAND.SB_CLEAR_MAX]: changes("SB_INDEX"),
  [COMMAND.ESWITCH_GET]: changes(),
  [COMMAND.ESWITCH_SET]: changes("ESWITCH_MODE", "ESWITCH_INLINE", "ESWITCH_ENCAP"),
  [COMMAND.DPIPE_TABLE_GET]: reads("DPIPE_TABLE"),
  [COMMAND.DPIPE_ENTRIES_GET]: reads("DPIPE_TABLE"),
  [COMMAND.DPIPE_HEADERS_GET]: reads(),
  [COMMAND.DPIPE_COUNTERS_SET]: changes("DPIPE_TABLE", "DPIPE_COUNTERS"),
  [COMMAND.RESOURCE_SET]: changes("RESOURCE_ID", "RESOURCE_SIZE"),
  [COMMAND.RESOURCE_DUMP]: reads(),
  [COMMAND.RELOAD]: changes("RELOAD_ACTION", "RELOAD_LIMITS", "NETNS_FD", "NETNS_PID", "NETNS_ID"),
  [COMMAND.PARAM_GET]: lists("PARAM_NAME"),
  [COMMAND.PARAM_SET]: changes("PARAM_NAME", "PARAM_TYPE", "PARAM_MODE"),
  [COMMAND.REGION_GET]: lists(...REGION),
  [COMMAND.REGION_NEW]: changes(...REGION, "SNAPSHOT_ID"),
  [COMMAND.REGION_DEL]: changes(...REGION, "SNAPSHOT_ID"),
  [COMMAND.REGION_READ]: streams(
    ...REGION,
    "SNAPSHOT_ID",
    "REGION_DIRECT",
    "CHUNK_ADDRESS",
    "CHUNK_LENGTH",
  ),
  [COMMAND.PORT_PARAM_GET]: listsAll("PORT_INDEX"),
  [COMMAND.PORT_PARAM_SET]: changes("PORT_INDEX"),
  [COMMAND.INFO_GET]: listsAll(),
  [COMMAND.HEALTH_GET]: {
    ...reads(...REPORTER),
    dump: { policy: policy("PORT_INDEX"), strict: true },
  },
  [COMMAND.HEALTH_SET]: changes(...REPORTER, "GRACE_PERIOD", "AUTO_RECOVER", "AUTO_DUMP"),
  [COMMAND.HEALTH_RECOVER]: changes(...REPORTER),
  [COMMAND.HEALTH_DIAGNOSE]: changes(...REPORTER),
  [COMMAND.HEALTH_DUMP_GET]: streams(...REPORTER),
  [COMMAND.HEALTH_DUMP_CLEAR]: changes(...REPORTER),
  [COMMAND.FLASH_UPDATE]: changes("FLASH_FILE", "FLASH_COMPONENT", "FLASH_OVERWRITE"),
  [COMMAND.TRAP_GET]: lists("TRAP"),
  [COMMAND.TRAP_SET]: changes("TRAP", "TRAP_ACTION"),
  [COMMAND.TRAP_GROUP_GET]: lists("TRAP_GROUP"),
  [COMMAND.TRAP_GROUP_SET]: changes("TRAP_GROUP", "TRAP_ACTION", "POLICER"),
  [COMMAND.POLICER_GET]: lists("POLICER"),
  [COMMAND.POLICER_SET]: changes("POLICER", "POLICER_RATE", "POLICER_BURST"),
  [COMMAND.HEALTH_TEST]: changes(...REPORTER),
  [COMMAND.RATE_GET]: lists("PORT_INDEX", "RATE_NODE"),
  [COMMAND.RATE_SET]: changes(...RATE),
  [COMMAND.RATE_NEW]: changes(...RATE),
  [COMMAND.RATE_DEL]: changes("RATE_NODE"),
  [COMMAND.LINECARD_GET]: lists("LINECARD"),
  [COMMAND.LINECARD_SET]: changes("LINECARD", "LINECARD_TYPE"),
  [COMMAND.SELFTESTS_GET]: listsAll(),
  [COMMAND.SELFTESTS_RUN]: changes("SELFTESTS"),
  [COMMAND.FILTER_SET]: { one: { policy: policy("PORT_INDEX"), strict: true } },
};
