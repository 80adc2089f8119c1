/** The family that tells of all families: their numbers, commands, groups and policies. */

import { IcefsError, required } from "../../../base/errors.ts";
import { attribute, nested, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import { type Command, encodePolicies, listPolicies } from "../../../netlink/policy.ts";
import type { Family, Request } from "./family.ts";

export const CONTROLLER_ID = 0x10;
const COMMAND = { NEW_FAMILY: 1, GET_FAMILY: 3, GET_POLICY: 10 } as const;
const ATTR = {
  ID: 1,
  NAME: 2,
  VERSION: 3,
  HEADER_SIZE: 4,
  MAX_ATTR: 5,
  COMMANDS: 6,
  GROUPS: 7,
  POLICY: 8,
  COMMAND_POLICY: 9,
  COMMAND: 10,
} as const;
const IN_COMMAND = { ID: 1, FLAGS: 2 } as const;
const IN_GROUP = { NAME: 1, ID: 2 } as const;
const IN_COMMAND_POLICY = { one: 1, dump: 2 } as const;
const FLAG = { ADMIN: 0x1, ONE: 0x2, DUMP: 0x4, POLICY: 0x8 } as const;
const FORMS = ["one", "dump"] as const;

const NAMES_FAMILY = {
  [ATTR.ID]: { kind: "uint", bytes: 2 },
  [ATTR.NAME]: { kind: "string", maxLength: 15 },
} as const;
const COMMANDS: Family["commands"] = {
  [COMMAND.GET_FAMILY]: { one: { policy: NAMES_FAMILY }, dump: { policy: NAMES_FAMILY } },
  [COMMAND.GET_POLICY]: {
    dump: { policy: { ...NAMES_FAMILY, [ATTR.COMMAND]: { kind: "uint", bytes: 4 } }, strict: true },
  },
};

function flagsOf({ one, dump, needsAdmin }: Command): number {
  return FLAG.POLICY | (one ? FLAG.ONE : 0) | (dump ? FLAG.DUMP : 0) |
    (needsAdmin ? FLAG.ADMIN : 0);
}

function describe({ id, name, version, commands, group }: Family): Uint8Array[] {
  const listed = Object.entries(commands).map(([number, command], i) =>
    attribute(
      i + 1,
      uintAttribute(IN_COMMAND.ID, 4, Number(number)),
      uintAttribute(IN_COMMAND.FLAGS, 4, flagsOf(command)),
    )
  );
  return [
    stringAttribute(ATTR.NAME, name),
    uintAttribute(ATTR.ID, 2, id),
    uintAttribute(ATTR.VERSION, 4, version),
    uintAttribute(ATTR.HEADER_SIZE, 4, 0),
    // Each command has a policy of its own, and the family none.
    uintAttribute(ATTR.MAX_ATTR, 4, 0),
    attribute(ATTR.COMMANDS, ...listed),
    attribute(
      ATTR.GROUPS,
      attribute(
        1,
        uintAttribute(IN_GROUP.ID, 4, group.id),
        stringAttribute(IN_GROUP.NAME, group.name),
      ),
    ),
  ];
}

function namedFamily(families: readonly Family[], { attributes, sender }: Request): Family {
  const wanted = required(attributes.string(ATTR.NAME) ?? attributes.uint(ATTR.ID, 2), "a family");
  const family = families.find(({ id, name }) => wanted === id || wanted === name);
  if (family) return family;
  // ethtool itself asks before nearly everything, and then falls back on its ioctl.
  if (wanted === "ethtool" && sender.program !== "ethtool") {
    sender.notModelled("ethtool's netlink interface");
  }
  throw new IcefsError("ENOENT", "no such family");
}

function tellPolicies({ id, commands }: Family, { attributes, reply }: Request): void {
  const only = attributes.uint(ATTR.COMMAND, 4);
  const chosen = Object.keys(commands).map(Number).filter((number) => number === (only ?? number));
  if (chosen.length === 0) throw new IcefsError("ENOENT", "no such command");
  const all = listPolicies(
    chosen.flatMap((number) => FORMS.map((form) => commands[number][form]?.policy)).filter((
      policy,
    ) => policy !== undefined),
  );
  const tell = (type: number, part: Uint8Array): void =>
    reply(COMMAND.GET_POLICY, [uintAttribute(ATTR.ID, 2, id), nested(type, part)]);
  for (const number of chosen) {
    const places = FORMS.flatMap((form) => {
      const policy = commands[number][form]?.policy;
      return policy ? [uintAttribute(IN_COMMAND_POLICY[form], 4, all.indexOf(policy))] : [];
    });
    tell(ATTR.COMMAND_POLICY, nested(number, ...places));
  }
  for (const rule of encodePolicies(all)) tell(ATTR.POLICY, rule);
}

/** The controller, and then `others`. */
export function withController(others: readonly Family[]): Family[] {
  const families: Family[] = [{
    id: CONTROLLER_ID,
    name: "nlctrl",
    version: 2,
    group: { id: CONTROLLER_ID, name: "notify" },
    commands: COMMANDS,
    handle(request): void {
      if (request.command === COMMAND.GET_POLICY) {
        return tellPolicies(namedFamily(families, request), request);
      }
      for (const family of request.isDump ? families : [namedFamily(families, request)]) {
        request.reply(COMMAND.NEW_FAMILY, describe(family));
      }
    },
  }, ...others];
  return families;
}
