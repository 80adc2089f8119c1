/** Netlink messages and their attributes. */

import { concat, cString, fromLatin1, getUint, roundUp, uintBytes } from "../base/bytes.ts";
import { IcefsError } from "../base/errors.ts";
import { Cursor, Layout, type Values } from "../base/layout.ts";

export const MESSAGE_HEADER = new Layout(16, {
  length: [0, 4],
  type: [4, 2],
  flags: [6, 2],
  seq: [8, 4],
  port: [12, 4],
});
export const GENERIC_HEADER = new Layout(4, { command: [0, 1], version: [1, 1] });
const ATTRIBUTE_HEADER = new Layout(4, { length: [0, 2], type: [2, 2] });
const TYPE_MASK = 0x3fff;
const NESTED = 0x8000;

type MessageHeader = Values<typeof MESSAGE_HEADER>;

export interface Message {
  readonly header: MessageHeader;
  readonly payload: Uint8Array;
}

/** Like the kernel, stops without a word at the first header that does not fit. */
export function parseMessages(bytes: Uint8Array): Message[] {
  const messages: Message[] = [];
  for (let at = 0; at + MESSAGE_HEADER.size <= bytes.length;) {
    const header = MESSAGE_HEADER.decode(bytes, at);
    if (header.length < MESSAGE_HEADER.size || at + header.length > bytes.length) break;
    messages.push({
      header,
      payload: bytes.subarray(at + MESSAGE_HEADER.size, at + header.length),
    });
    at += roundUp(header.length, 4);
  }
  return messages;
}

export function encodeMessage(
  header: Omit<MessageHeader, "length">,
  parts: readonly Uint8Array[],
): Uint8Array {
  const message = concat([MESSAGE_HEADER.encode(header), ...parts]);
  MESSAGE_HEADER.write(message, { length: message.length });
  return message;
}

/** The attributes of one level. A getter gives undefined for one that is absent. */
export class Attributes {
  readonly all: { type: number; data: Uint8Array }[] = [];

  constructor(bytes: Uint8Array) {
    const cursor = new Cursor(bytes);
    while (cursor.offset + ATTRIBUTE_HEADER.size <= bytes.length) {
      const { length, type } = cursor.read(ATTRIBUTE_HEADER, "an attribute's header");
      const data = cursor.take(length - ATTRIBUTE_HEADER.size, `attribute ${type & TYPE_MASK}`);
      this.all.push({ type: type & TYPE_MASK, data });
      cursor.offset = roundUp(cursor.offset, 4);
    }
  }

  bytes(type: number): Uint8Array | undefined {
    return this.all.findLast((attribute) => attribute.type === type)?.data;
  }

  string(type: number): string | undefined {
    const data = this.bytes(type);
    if (data && !data.includes(0)) {
      throw new IcefsError("EINVAL", `attribute ${type} is a string with no end`);
    }
    return data && cString(data);
  }

  uint(type: number, width: number): number | undefined {
    const data = this.#sized(type, width);
    return data && getUint(data, 0, width);
  }

  /** The bits of a value that its selector picks. */
  bitfield(type: number): number | undefined {
    const data = this.#sized(type, 8);
    return data && getUint(data, 0, 4) & getUint(data, 4, 4);
  }

  #sized(type: number, width: number): Uint8Array | undefined {
    const data = this.bytes(type);
    if (!data || data.length >= width) return data;
    throw new IcefsError("ERANGE", `attribute ${type} has ${data.length} bytes, not ${width}`);
  }
}

/** An attribute around raw bytes, or around other attributes. */
export function attribute(type: number, ...parts: Uint8Array[]): Uint8Array {
  const length = parts.reduce((sum, part) => sum + part.length, ATTRIBUTE_HEADER.size);
  const padding = new Uint8Array(roundUp(length, 4) - length);
  return concat([ATTRIBUTE_HEADER.encode({ length, type }), ...parts, padding]);
}

/** With the flag that newer parts of the kernel set on a nest. */
export function nested(type: number, ...parts: Uint8Array[]): Uint8Array {
  return attribute(type | NESTED, ...parts);
}

export function stringAttribute(type: number, text: string): Uint8Array {
  return attribute(type, fromLatin1(`${text}\0`));
}

export function uintAttribute(type: number, width: number, value: number): Uint8Array {
  return attribute(type, uintBytes(width, value));
}
