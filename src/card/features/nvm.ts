/** Reading the flash. */

import { KIB } from "../../base/bytes.ts";
import {
  checksumIsRight,
  FLASH_BYTES,
  SECTOR_BYTES,
  SHADOW_RAM_BYTES,
} from "../../formats/flash/shadow-ram.ts";
import { STATUS } from "../../protocol/descriptor.ts";
import {
  CHECKSUM,
  FLASH_LOCKED,
  NVM,
  NVM_CHECKSUM,
  NVM_FLAG,
  NVM_REGISTER,
  SHADOW_RAM_SIZE_SHIFT,
} from "../../protocol/nvm.ts";
import {
  type Feature,
  INVALID,
  type Request,
  type Response,
  type Services,
  stateless,
} from "../feature.ts";
import { DURATION_US } from "../timing.ts";
import { locks } from "./locks.ts";

/** Fewer take no time that is worth a timer. */
const LEAST_TIMED_BYTES = 256;

function read({ nvm, use }: Services, { pf, params, buffer }: Request): Response {
  const { offset, flags, module, length } = NVM.decode(params);
  if (!use(locks).nvm.isHeldBy(pf)) return { status: STATUS.EPERM };
  if (length !== buffer.length) return INVALID;
  if (module === 0) {
    const size = flags & NVM_FLAG.FLASH_ONLY ? FLASH_BYTES : SHADOW_RAM_BYTES;
    if (offset + length > size || offset % SECTOR_BYTES + length > SECTOR_BYTES) return INVALID;
    nvm.flash.readInto(buffer, offset);
  } else {
    const value = nvm.flash.pfa().get(module);
    if (!value) return { status: STATUS.ENOENT };
    if (offset + length > value.length) return INVALID;
    buffer.set(value.subarray(offset, offset + length));
  }
  return length < LEAST_TIMED_BYTES
    ? {}
    : { busyUs: DURATION_US.readSector * length / SECTOR_BYTES };
}

function verify({ nvm, use }: Services, { pf, params }: Request): Response {
  if (!use(locks).nvm.isHeldBy(pf)) return { status: STATUS.EPERM };
  const flags = NVM_CHECKSUM.get(params, "flags");
  if (flags !== CHECKSUM.VERIFY) return INVALID;
  const checksum = checksumIsRight(nvm.flash.shadowRam()) ? CHECKSUM.CORRECT : 0;
  return { params: NVM_CHECKSUM.encode({ flags, checksum }) };
}

export const nvm: Feature<Services> = {
  create: stateless,
  registers: [
    {
      at: NVM_REGISTER.GLNVM_GENS,
      read: () => Math.log2(SHADOW_RAM_BYTES / KIB) << SHADOW_RAM_SIZE_SHIFT,
    },
    { at: NVM_REGISTER.GLNVM_FLA, read: () => FLASH_LOCKED },
  ],
  commands: { nvm_read: read, nvm_checksum: verify },
};
