/** Generic netlink with two families: the controller, and devlink. */

import { NO_BYTES, roundUp, uintBytes } from "../../base/bytes.ts";
import { ExtackError, IcefsError } from "../../base/errors.ts";
import { Cursor } from "../../base/layout.ts";
import { attempt, type Task } from "../../base/task.ts";
import type { PciDevice } from "../../driver/device.ts";
import { ATTR } from "../../netlink/devlink.ts";
import {
  attribute,
  Attributes,
  encodeMessage,
  GENERIC_HEADER,
  type Message,
  MESSAGE_HEADER,
  parseMessages,
  stringAttribute,
  uintAttribute,
} from "../../netlink/messages.ts";
import { handleDevlink } from "./devlink/dispatch.ts";
import type { Request } from "./devlink/request.ts";

const TYPE = { ERROR: 2, DONE: 3, CONTROLLER: 0x10, DEVLINK: 0x15 } as const;
const FLAG = {
  REQUEST: 0x1,
  MULTI: 0x2,
  ACK: 0x4,
  DUMP: 0x300,
  CAPPED: 0x100,
  ACK_TLVS: 0x200,
} as const;
const CONTROLLER = { NEW_FAMILY: 1, GET_FAMILY: 3 } as const;
const FAMILY_ATTR = { ID: 1, NAME: 2, VERSION: 3, HEADER_SIZE: 4, MAX_ATTR: 5, GROUPS: 7 } as const;
const EXTACK_MESSAGE = 1;

/** devlink's multicast group. */
export const CONFIG_GROUP = 5;

/** Without "ethtool" here, ethtool falls back on its ioctl. */
const FAMILIES = [
  {
    id: TYPE.CONTROLLER,
    name: "nlctrl",
    version: 2,
    maxAttribute: 0,
    group: "notify",
    groupId: TYPE.CONTROLLER,
  },
  {
    id: TYPE.DEVLINK,
    name: "devlink",
    version: 1,
    maxAttribute: ATTR.REGION_DIRECT,
    group: "config",
    groupId: CONFIG_GROUP,
  },
];

/** One socket's view of the kernel. */
export interface Conversation {
  readonly devices: readonly PciDevice[];
  /** Where `dev flash` looks for a file that is not under the firmware path. */
  readonly folders: readonly string[];
  readonly port: number;
  readonly extendedAcks: boolean;
  readonly cappedAcks: boolean;
  reply(message: Uint8Array): void;
  broadcast(message: Uint8Array): void;
}

function handleController({ command, attributes, isDump, reply }: Request): void {
  if (command !== CONTROLLER.GET_FAMILY) {
    throw new IcefsError("EOPNOTSUPP", "no such controller command");
  }
  const [wantedName, wantedId] = [
    attributes.string(FAMILY_ATTR.NAME),
    attributes.uint(FAMILY_ATTR.ID, 2),
  ];
  if (!isDump && wantedName === undefined && wantedId === undefined) {
    throw new IcefsError("EINVAL", "no family was named");
  }
  const found = FAMILIES.filter(({ id, name }) =>
    isDump || (wantedName === undefined ? id === wantedId : name === wantedName)
  );
  if (found.length === 0) throw new IcefsError("ENOENT", "no such family");
  for (const { id, name, version, maxAttribute, group, groupId } of found) {
    reply(CONTROLLER.NEW_FAMILY, [
      stringAttribute(FAMILY_ATTR.NAME, name),
      uintAttribute(FAMILY_ATTR.ID, 2, id),
      uintAttribute(FAMILY_ATTR.VERSION, 4, version),
      uintAttribute(FAMILY_ATTR.HEADER_SIZE, 4, 0),
      uintAttribute(FAMILY_ATTR.MAX_ATTR, 4, maxAttribute),
      attribute(
        FAMILY_ATTR.GROUPS,
        attribute(1, uintAttribute(2, 4, groupId), stringAttribute(1, group)),
      ),
    ]);
  }
}

function* handleMessage({ header, payload }: Message, conversation: Conversation): Task {
  const { type, seq } = header;
  const { port } = conversation;
  const isDump = (header.flags & FLAG.DUMP) === FLAG.DUMP;
  const family = FAMILIES.find(({ id }) => id === type);
  const body = (
    command: number,
    parts: Uint8Array[],
  ): Uint8Array[] => [GENERIC_HEADER.encode({ command, version: family?.version }), ...parts];
  let dumpBegun = false;
  let remark: string | undefined;

  function* run(): Task {
    if (!(header.flags & FLAG.REQUEST) || type < TYPE.CONTROLLER) return;
    if (!family) throw new IcefsError("ENOENT", "no such family");
    const request: Request = {
      command: new Cursor(payload).read(GENERIC_HEADER, "the generic header").command,
      attributes: new Attributes(payload.subarray(GENERIC_HEADER.size)),
      isDump,
      folders: conversation.folders,
      beginDump: () => dumpBegun = true,
      remark: (text) => remark = text,
      reply(command, parts) {
        dumpBegun = isDump;
        conversation.reply(
          encodeMessage({ type, seq, port, flags: isDump ? FLAG.MULTI : 0 }, body(command, parts)),
        );
      },
      notify: (command, parts) =>
        conversation.broadcast(
          encodeMessage({ type, seq: 0, port: 0, flags: 0 }, body(command, parts)),
        ),
    };
    if (type === TYPE.CONTROLLER) handleController(request);
    else yield* handleDevlink(conversation.devices, request);
  }

  const error = yield* attempt(run());
  const text = conversation.extendedAcks
    ? error instanceof ExtackError ? error.extack : remark
    : undefined;
  const extack = text === undefined ? NO_BYTES : stringAttribute(EXTACK_MESSAGE, text);
  const result = uintBytes(4, error ? -error.errno : 0);
  const flags = text === undefined ? 0 : FLAG.ACK_TLVS;
  if (dumpBegun) {
    conversation.reply(
      encodeMessage({ type: TYPE.DONE, seq, port, flags: flags | FLAG.MULTI }, [result, extack]),
    );
  } else if (error || header.flags & FLAG.ACK) {
    const capped = !error || conversation.cappedAcks;
    const echo = capped
      ? []
      : [payload, new Uint8Array(roundUp(payload.length, 4) - payload.length)];
    conversation.reply(encodeMessage(
      { type: TYPE.ERROR, seq, port, flags: flags | (capped ? FLAG.CAPPED : 0) },
      [result, MESSAGE_HEADER.encode(header), ...echo, extack],
    ));
  }
}

/** Carries out all that one send holds. As in the kernel, failures are replies, and the send succeeds. */
export function* handleNetlink(bytes: Uint8Array, conversation: Conversation): Task {
  for (const message of parseMessages(bytes)) yield* handleMessage(message, conversation);
}
