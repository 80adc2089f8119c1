/** Reads the memory of the module in a port's cage, for `ethtool -m`. */

import { IcefsError } from "../base/errors.ts";
import type { Task } from "../base/task.ts";
import { OPCODE } from "../protocol/commands.ts";
import {
  DEVICE_BYTES,
  I2C_ADDRESS,
  IDENTIFIER,
  MEMORY_BYTES,
  MODULE_ACCESS,
  PAGE_BYTES,
  QSFP_STATUS,
  SFP_DIAGNOSTICS,
} from "../protocol/port/module.ts";
import type { Channel } from "./channel.ts";

const BLOCK_BYTES = 8;
/** Of the ways to select a page, the one that firmware skips when it is selected already. */
const SELECT_PAGE_IF_OTHER = 0x800;
const STANDARD = { SFF_8079: 1, SFF_8472: 2, SFF_8636: 3, SFF_8436: 4 } as const;
const SFF_8472_REVISION_AT = 94;
const QSFP_REVISION_AT = 1;
const LAST_SFF_8436_REVISION = 2;

interface Access {
  readonly bus?: number;
  readonly offset: number;
  readonly page?: number;
}

/** The kernel's flags for this command lack SI. */
function* read(channel: Channel, access: Access, buffer: Uint8Array): Task<Uint8Array> {
  const params = MODULE_ACCESS.encode({ bus: I2C_ADDRESS.IDENTITY, ...access });
  yield* channel.send(OPCODE.sff_eeprom, { params, buffer, outbound: true, interrupts: false });
  return buffer;
}

function* byteAt(channel: Channel, offset: number): Task<number> {
  return (yield* read(channel, { offset }, new Uint8Array(1)))[0];
}

export function* moduleInfo(channel: Channel): Task<{ standard: number; bytes: number }> {
  const identifier = yield* byteAt(channel, 0);
  if (identifier === IDENTIFIER.SFP) {
    const revision = yield* byteAt(channel, SFF_8472_REVISION_AT);
    const type = yield* byteAt(channel, SFP_DIAGNOSTICS.AT);
    return revision && type & SFP_DIAGNOSTICS.PRESENT && !(type & SFP_DIAGNOSTICS.NEEDS_SWITCH)
      ? { standard: STANDARD.SFF_8472, bytes: MEMORY_BYTES.sfp }
      : { standard: STANDARD.SFF_8079, bytes: DEVICE_BYTES };
  }
  if (identifier !== IDENTIFIER.QSFP_PLUS && identifier !== IDENTIFIER.QSFP_28) {
    throw new IcefsError("EINVAL", "SFF Module Type not recognized.");
  }
  const isOld = (yield* byteAt(channel, QSFP_REVISION_AT)) <= LAST_SFF_8436_REVISION;
  return { standard: isOld ? STANDARD.SFF_8436 : STANDARD.SFF_8636, bytes: MEMORY_BYTES.qsfp };
}

export function* readModule(
  channel: Channel,
  { offset, length }: { offset: number; length: number },
): Task<Uint8Array> {
  if (length === 0 || offset + length > (yield* moduleInfo(channel)).bytes) {
    throw new IcefsError("EINVAL", "outside the module's memory");
  }
  const block = new Uint8Array(BLOCK_BYTES);
  const [identifier] = yield* read(channel, { offset: 0 }, block.subarray(0, 1));
  const isSfp = identifier === IDENTIFIER.SFP;
  const bytes = new Uint8Array(length);
  for (let done = 0; done < length; done += BLOCK_BYTES) {
    const at = offset + done;
    const page = isSfp ? 0 : Math.max(0, Math.floor(at / PAGE_BYTES) - 1);
    if (page > 0 && bytes[QSFP_STATUS.AT] & QSFP_STATUS.FLAT) continue;
    const sfpBus = at < DEVICE_BYTES ? I2C_ADDRESS.IDENTITY : I2C_ADDRESS.DIAGNOSTICS;
    const access = isSfp ? { bus: sfpBus, offset: at % DEVICE_BYTES } : {
      bus: I2C_ADDRESS.IDENTITY | SELECT_PAGE_IF_OTHER,
      offset: at - page * PAGE_BYTES,
      page,
    };
    bytes.set((yield* read(channel, access, block)).subarray(0, length - done), done);
  }
  return bytes;
}
