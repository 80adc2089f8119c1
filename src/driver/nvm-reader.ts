/** Reads of the flash and the Shadow RAM, each under its own hold of the NVM lock. */

import { OPCODE } from "../protocol/commands.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";
import { NVM, NVM_FLAG, NVM_MAX_OFFSET } from "../protocol/nvm.ts";
import { cString, hex, newBytes } from "../base/bytes.ts";
import { IcefsError } from "../base/errors.ts";
import type { Task } from "../base/task.ts";
import { swapBytes, TLV } from "../formats/flash/pfa.ts";
import { getWord, setWord, WORD } from "../formats/flash/shadow-ram.ts";
import type { Channel } from "./channel.ts";
import { type NvmAccess, withNvmLock } from "./resources.ts";

type Area = "flash" | "shadow-ram";

const MAX_BOARD_ID_BYTES = 128;

export class NvmReader {
  readonly channel: Channel;
  readonly access: NvmAccess;
  readonly shadowRamBytes: number;

  constructor(
    channel: Channel,
    { access, shadowRamBytes }: { access: NvmAccess; shadowRamBytes: number },
  ) {
    this.channel = channel;
    this.access = access;
    this.shadowRamBytes = shadowRamBytes;
  }

  /** The same reader for callers that must not wait for an update to end. */
  impatient(): NvmReader {
    return new NvmReader(this.channel, { access: "read-now", shadowRamBytes: this.shadowRamBytes });
  }

  locked<T>(task: Task<T>, explain?: (error: IcefsError) => IcefsError): Task<T> {
    return withNvmLock(this.channel, { access: this.access, explain }, task);
  }

  /** Fills `target` in pieces that never cross a sector. The caller holds the lock. */
  *readFlat(area: Area, offset: number, target: Uint8Array): Task {
    if (area === "shadow-ram" && offset + target.length > this.shadowRamBytes) {
      throw new IcefsError("EINVAL", `offset 0x${hex(offset)} lies outside the Shadow RAM`);
    }
    for (let done = 0; done < target.length;) {
      const at = offset + done;
      if (at > NVM_MAX_OFFSET) {
        throw new IcefsError("EINVAL", `offset 0x${hex(at)} lies outside any flash`);
      }
      const length = Math.min(MAX_BUFFER_BYTES - at % MAX_BUFFER_BYTES, target.length - done);
      const buffer = length === target.length ? target : target.subarray(done, done + length);
      done += length;
      const flags = (area === "flash" ? NVM_FLAG.FLASH_ONLY : 0) |
        (done === target.length ? NVM_FLAG.LAST : 0);
      yield* this.channel.send(OPCODE.nvm_read, {
        params: NVM.encode({ offset: at, flags, length }),
        buffer,
      });
    }
  }

  *read(area: Area, offset: number, length: number): Task<Uint8Array> {
    const bytes = newBytes(length);
    yield* this.locked(this.readFlat(area, offset, bytes));
    return bytes;
  }

  *flashWord(offset: number): Task<number> {
    return getWord(yield* this.read("flash", offset, 2), 0);
  }

  *shadowWord(word: number): Task<number> {
    return getWord(yield* this.read("shadow-ram", word * 2, 2), 0);
  }

  /** A value of the PFA that firmware finds by its type. The caller holds the lock. */
  *readValue(type: number, length: number): Task<Uint8Array> {
    const params = NVM.encode({ module: type, flags: NVM_FLAG.LAST, length });
    return (yield* this.channel.fetch(OPCODE.nvm_read, length, params)).buffer;
  }

  /** Walks the PFA word by word. Offsets are 16 bits wide, so a length that wraps them ends the walk. */
  *#findValue(wanted: number): Task<{ at: number; length: number }> {
    const overflow = (text: string): IcefsError => {
      this.channel.log.warn(text);
      return new IcefsError("EINVAL", text);
    };
    const start = yield* this.shadowWord(WORD.PFA);
    const total = yield* this.shadowWord(start);
    const end = start + total - 1;
    if (end < 0 || end > 0xffff) {
      throw overflow(
        `PFA starts at offset ${start}. PFA length of ${total} caused 16-bit arithmetic overflow.`,
      );
    }
    for (let at = start + 1; at < end;) {
      const type = yield* this.shadowWord(at);
      const length = yield* this.shadowWord(at + 1);
      if (type === wanted) return { at, length };
      at += 2 + length;
      if (at > 0xffff) {
        throw overflow(
          `TLV of type ${type} and length 0x${hex(length, 4)} caused 16-bit arithmetic overflow. ` +
            `The PFA starts at 0x${hex(start, 4)} and has length of 0x${hex(total, 4)}`,
        );
      }
    }
    throw new IcefsError("ENOENT", `the PFA has no value of type 0x${hex(wanted)}`);
  }

  /** `onPart` gets what has been read so far, after each word. */
  *boardId(onPart?: (text: string) => void): Task<string> {
    const { at, length } = yield* this.#findValue(TLV.BOARD_ID);
    const size = length === 0 ? 0 : yield* this.shadowWord(at + 2);
    if (size === 0 || size > length || size * 2 - 1 > MAX_BOARD_ID_BYTES) {
      throw new IcefsError("EINVAL", `the board id's size of ${size} words is not valid`);
    }
    const words = new Uint8Array((size - 1) * 2);
    for (let i = 0; i < size - 1; i++) {
      setWord(words, i, yield* this.shadowWord(at + 3 + i));
      onPart?.(cString(swapBytes(words)));
    }
    return cString(swapBytes(words));
  }
}
