/** The three commands that change the flash. Each is answered at once and completed by an event. */

import { OPCODE } from "../protocol/commands.ts";
import { STATUS } from "../protocol/descriptor.ts";
import { NVM, NVM_ERASE_LENGTH, NVM_FLAG } from "../protocol/nvm.ts";
import { hex } from "../base/bytes.ts";
import type { IcefsError } from "../base/errors.ts";
import { onFailure, type Task } from "../base/task.ts";
import type { Module } from "../formats/flash/shadow-ram.ts";
import { type Channel, errorText, refusal, statusText } from "./channel.ts";

export const ERASE_TIMEOUT_SECONDS = 300;
const WRITE_TIMEOUT_SECONDS = 15;
const SWITCH_TIMEOUT_SECONDS = 30;
const TIMED_OUT = "Timed out waiting for firmware";
const ERESTARTSYS = 512;

/** The number that the kernel prints for a wait that ended early. */
export function waitErrno(error: IcefsError): number {
  return error.code === "EINTR" ? -ERESTARTSYS : -error.errno;
}

interface Block {
  readonly module: number;
  readonly offset: number;
  readonly data: Uint8Array;
  readonly flags: number;
}

/** Returns the flags of the completion. */
export function* writeBlock(
  channel: Channel,
  { module, offset, data, flags }: Block,
): Task<number> {
  const what = (): string =>
    `module 0x${hex(module, 2)} with block of size ${data.length} at offset ${offset}`;
  const fail = (message: string, extack: string): IcefsError => {
    channel.log.err(message);
    return refusal("EIO", extack);
  };
  const params = NVM.encode({ module, offset, flags, length: data.length });
  yield* onFailure(
    channel.send(OPCODE.nvm_write, {
      params,
      buffer: data.length > 0 ? data : undefined,
      outbound: true,
    }),
    (error) =>
      fail(`Failed to flash ${what()}, ${errorText(error)}`, "Failed to program flash module"),
  );
  const event = yield* onFailure(
    channel.completion(OPCODE.nvm_write, WRITE_TIMEOUT_SECONDS),
    (error) =>
      fail(`Timed out while trying to flash ${what()}, err ${waitErrno(error)}`, TIMED_OUT),
  );
  const done = NVM.decode(event.params);
  if (done.module !== module) {
    throw fail(
      `Unexpected module_typeid in write completion: got 0x${hex(done.module)}, expected 0x${
        hex(module)
      }`,
      "Unexpected firmware response",
    );
  }
  if (done.offset !== offset) {
    throw fail(
      `Unexpected offset in write completion: got ${done.offset}, expected ${offset}`,
      "Unexpected firmware response",
    );
  }
  if (event.status !== STATUS.OK) {
    throw fail(
      `Firmware failed to flash ${what()}, err ${statusText(event.status)}`,
      "Firmware failed to program flash module",
    );
  }
  return done.flags;
}

export function* eraseBank(channel: Channel, { name, pointer }: Module): Task {
  const what = `${name} (module 0x${hex(pointer, 2)})`;
  const params = NVM.encode({ module: pointer, length: NVM_ERASE_LENGTH });
  yield* onFailure(channel.send(OPCODE.nvm_erase, { params }), (error) => {
    channel.log.err(`Failed to erase ${what}, ${errorText(error)}`);
    return refusal("EIO", "Failed to erase flash module");
  });
  const event = yield* onFailure(
    channel.completion(OPCODE.nvm_erase, ERASE_TIMEOUT_SECONDS),
    (error) => {
      channel.log.err(
        `Timed out waiting for firmware to respond with erase completion for ${what}, err ${
          waitErrno(error)
        }`,
      );
      return refusal(error, TIMED_OUT);
    },
  );
  const erased = NVM.get(event.params, "module");
  if (erased !== pointer) {
    channel.log.err(
      `Unexpected module_typeid in erase completion for ${name}: got 0x${hex(erased)}, expected 0x${
        hex(pointer)
      }`,
    );
    throw refusal("EIO", "Unexpected firmware response");
  }
  if (event.status !== STATUS.OK) {
    // The stray "02" is in the kernel's format string.
    channel.log.err(
      `Firmware failed to erase ${name} (module 0x02${hex(pointer)}), aq_err ${
        statusText(event.status)
      }`,
    );
    throw refusal("EIO", "Firmware failed to erase flash");
  }
}

/** Returns whether firmware allows an EMP reset afterwards. */
export function* switchBanks(channel: Channel, flags: number): Task<boolean> {
  const params = NVM.encode({ flags });
  const reply = yield* onFailure(channel.send(OPCODE.nvm_write_activate, { params }), (error) => {
    channel.log.err(`Failed to switch active flash banks, ${errorText(error)}`);
    return refusal("EIO", "Failed to switch active flash banks");
  });
  const event = yield* onFailure(
    channel.completion(OPCODE.nvm_write_activate, SWITCH_TIMEOUT_SECONDS),
    (error) => {
      channel.log.err(
        `Timed out waiting for firmware to switch active flash banks, err ${waitErrno(error)}`,
      );
      return refusal(error, TIMED_OUT);
    },
  );
  if (event.status !== STATUS.OK) {
    channel.log.err(
      `Firmware failed to switch active flash banks aq_err ${statusText(event.status)}`,
    );
    throw refusal("EIO", "Firmware failed to switch active flash banks");
  }
  return (NVM.get(reply, "flags") & NVM_FLAG.EMP_RESET_ALLOWED) !== 0;
}
