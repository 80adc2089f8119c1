/** Generic netlink: a message goes to its family, and replies, the end of a dump and acks come back. */

import { concat, NO_BYTES, roundUp, uintBytes } from "../../../base/bytes.ts";
import { ExtackError, IcefsError, NotModelled } from "../../../base/errors.ts";
import { Cursor } from "../../../base/layout.ts";
import { attempt, type Task } from "../../../base/task.ts";
import {
  encodeMessage,
  GENERIC_HEADER,
  type Message,
  MESSAGE_HEADER,
  parseMessages,
  stringAttribute,
} from "../../../netlink/messages.ts";
import { parseAttributes } from "../../../netlink/policy.ts";
import { CONTROLLER_ID } from "./controller.ts";
import type { Family, Peer, Sender } from "./family.ts";

const TYPE = { ERROR: 2, DONE: 3 } as const;
const FLAG = {
  REQUEST: 0x1,
  MULTI: 0x2,
  ACK: 0x4,
  DUMP: 0x300,
  CAPPED: 0x100,
  ACK_TLVS: 0x200,
} as const;
const EXTACK_MESSAGE = 1;
/** A dump's messages share datagrams, as large as every client has room for. */
const DATAGRAM_BYTES = 3776;

/** One send on one socket. */
export interface Conversation {
  readonly families: readonly Family[];
  readonly peer: Peer;
  readonly sender: Sender;
  send(datagram: Uint8Array): void;
  waitForListeners(group: number): void;
}

/** A notification has none of `header`. */
export function familyMessage(
  { id, version }: Family,
  { command, attributes }: { command: number; attributes: Uint8Array[] },
  header = { seq: 0, port: 0, flags: 0 },
): Uint8Array {
  const generic = GENERIC_HEADER.encode({ command, version });
  return encodeMessage({ ...header, type: id }, [generic, ...attributes]);
}

/** One request, and what is sent back for it. */
class Exchange {
  readonly #message: Message;
  readonly #conversation: Conversation;
  /** Those not yet sent, once the answer is one in parts. */
  #parts?: Uint8Array[];
  #remark?: string;

  constructor(message: Message, conversation: Conversation) {
    this.#message = message;
    this.#conversation = conversation;
  }

  *run(): Task {
    const { header, payload } = this.#message;
    const { families, peer, sender, waitForListeners } = this.#conversation;
    if (!(header.flags & FLAG.REQUEST) || header.type < CONTROLLER_ID) return;
    const family = families.find(({ id }) => id === header.type);
    if (!family) throw new IcefsError("ENOENT", "no such family");
    const { command } = new Cursor(payload).read(GENERIC_HEADER, "the generic header");
    const isDump = (header.flags & FLAG.DUMP) === FLAG.DUMP;
    const form = family.commands[command]?.[isDump ? "dump" : "one"];
    if (!form) throw new IcefsError("EOPNOTSUPP", "no such command");
    yield* family.handle({
      command,
      attributes: parseAttributes(payload.subarray(GENERIC_HEADER.size), form),
      isDump,
      peer,
      sender,
      beginParts: () => void (this.#parts ??= []),
      remark: (text) => void (this.#remark = text),
      waitForListeners: () => waitForListeners(family.group.id),
      reply: (command, attributes) => {
        if (isDump) this.#parts ??= [];
        const to = this.#header(this.#parts ? FLAG.MULTI : 0);
        this.#reply(familyMessage(family, { command, attributes }, to));
      },
    }) ?? [];
  }

  end(error: IcefsError | void): void {
    const { header, payload } = this.#message;
    const { peer, sender, send } = this.#conversation;
    if (error instanceof NotModelled) sender.notModelled(error.what);
    const text = error instanceof ExtackError ? error.extack : this.#remark;
    const explained = peer.extendedAcks && text !== undefined;
    const finish = (type: number, flags: number, echo: Uint8Array[]): void =>
      send(encodeMessage({ type, ...this.#header(flags | (explained ? FLAG.ACK_TLVS : 0)) }, [
        uintBytes(4, error ? -error.errno : 0),
        ...echo,
        explained ? stringAttribute(EXTACK_MESSAGE, text) : NO_BYTES,
      ]));
    if (this.#parts) {
      this.#sendParts(this.#parts);
      finish(TYPE.DONE, FLAG.MULTI, []);
      if ((header.flags & FLAG.DUMP) === FLAG.DUMP) return;
    }
    if (error && !peer.cappedAcks) {
      const padding = new Uint8Array(roundUp(payload.length, 4) - payload.length);
      finish(TYPE.ERROR, 0, [MESSAGE_HEADER.encode(header), payload, padding]);
    } else if (error || header.flags & FLAG.ACK) {
      finish(TYPE.ERROR, FLAG.CAPPED, [MESSAGE_HEADER.encode(header)]);
    }
  }

  #header(flags: number): { seq: number; port: number; flags: number } {
    return { seq: this.#message.header.seq, port: this.#conversation.peer.port, flags };
  }

  #reply(message: Uint8Array): void {
    const parts = this.#parts;
    if (!parts) return this.#conversation.send(message);
    const bytes = parts.reduce((sum, { length }) => sum + length, message.length);
    if (bytes > DATAGRAM_BYTES) this.#sendParts(parts);
    parts.push(message);
  }

  #sendParts(parts: Uint8Array[]): void {
    if (parts.length > 0) this.#conversation.send(concat(parts.splice(0)));
  }
}

/** Carries out all that a datagram holds. As in the kernel, failures are replies, and the send succeeds. */
export function* handleDatagram(bytes: Uint8Array, conversation: Conversation): Task {
  for (const message of parseMessages(bytes)) {
    const exchange = new Exchange(message, conversation);
    exchange.end(yield* attempt(exchange.run()));
  }
}
