/** Finds out how large the flash is and where its banks are, and reads their versions. */

import { STATUS } from "../protocol/descriptor.ts";
import { NVM_MAX_OFFSET } from "../protocol/nvm.ts";
import { newBytes, NO_BYTES } from "../base/bytes.ts";
import { IcefsError } from "../base/errors.ts";
import { attempt, type Task } from "../base/task.ts";
import {
  checkNetlistLength,
  checkNetlistType,
  CSS_HEADER,
  cssHeaderWords,
  formatNetlistId,
  formatNvmVersion,
  NETLIST_HEADER,
  NETLIST_ID,
  netlistIdOffset,
  oromVersionOf,
  shadowCopyOffset,
} from "../formats/flash/banks.ts";
import type { Secured } from "../formats/flash/pfa.ts";
import {
  type BankChoice,
  bankOffset,
  type Banks,
  checkControlWord,
  decodeBanks,
  type Module,
  MODULES,
  NVM_MODULE,
  OROM_MODULE,
  WORD,
} from "../formats/flash/shadow-ram.ts";
import type { Versions } from "../formats/versions.ts";
import { type Channel, lastStatus } from "./channel.ts";
import type { NvmReader } from "./nvm-reader.ts";

export interface FlashMap {
  readonly bytes: number;
  readonly banks: Readonly<Record<Module["name"], Banks>>;
  /** Each NVM bank says how long its own header is. */
  readonly cssWords: Readonly<Record<BankChoice, number>>;
}

/** All that reading and writing the flash takes. */
export interface MappedFlash {
  readonly channel: Channel;
  readonly nvm: NvmReader;
  readonly map: FlashMap;
}

/** Halves the range until it finds the first offset that firmware refuses. */
function* discoverSize(nvm: NvmReader): Task<number> {
  let [low, high] = [0, NVM_MAX_OFFSET + 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    const error = yield* attempt(nvm.readFlat("flash", middle, newBytes(1)));
    if (!error) low = middle;
    else if (lastStatus(error) === STATUS.EINVAL) high = middle;
    else throw error;
  }
  return high;
}

function* readDword(nvm: NvmReader, offset: number): Task<number> {
  return (yield* nvm.flashWord(offset)) + (yield* nvm.flashWord(offset + 2)) * 0x10000;
}

export function* mapFlash(nvm: NvmReader): Task<FlashMap> {
  const bytes = yield* nvm.locked(discoverSize(nvm));
  const control = yield* nvm.shadowWord(WORD.CONTROL);
  checkControlWord(control);
  const banks = {} as Record<Module["name"], Banks>;
  for (const module of MODULES) {
    const pointer = yield* nvm.shadowWord(module.pointer);
    const size = yield* nvm.shadowWord(module.pointer + 1);
    banks[module.name] = decodeBanks(module, { control, pointer, size });
  }
  const lengthAt = (choice: BankChoice): number =>
    bankOffset(banks["fw.mgmt"], choice) + CSS_HEADER.offsetOf("length");
  const active = cssHeaderWords(yield* readDword(nvm, lengthAt("active")));
  const inactive = cssHeaderWords(yield* readDword(nvm, lengthAt("inactive")));
  return { bytes, banks, cssWords: { active, inactive } };
}

/** Half a megabyte for each function that probes adds up, so one buffer is passed along. */
let spareOrom = NO_BYTES;

function* readOromVersion(nvm: NvmReader, start: number, size: number): Task<Partial<Versions>> {
  const orom = spareOrom.length === size ? spareOrom : new Uint8Array(size);
  spareOrom = NO_BYTES;
  yield* nvm.locked(nvm.readFlat("flash", start, orom));
  spareOrom = orom;
  return oromVersionOf(orom);
}

export function* readVersions(
  nvm: NvmReader,
  { map, module, bank }: { map: FlashMap; module: Module; bank: BankChoice },
): Task<Partial<Versions>> {
  const banks = map.banks[module.name];
  const start = bankOffset(banks, bank);
  if (start === 0) throw new IcefsError("EINVAL", `the ${module.name} bank has no address`);
  if (module === OROM_MODULE) return yield* readOromVersion(nvm, start, banks.size);
  if (module === NVM_MODULE) {
    const copy = start + shadowCopyOffset(map.cssWords[bank]);
    const word = (offset: number): Task<number> => nvm.flashWord(copy + offset * 2);
    return formatNvmVersion(
      yield* word(WORD.NVM_VERSION),
      yield* word(WORD.TRACK_LOW),
      yield* word(WORD.TRACK_HIGH),
    );
  }
  checkNetlistType(yield* nvm.flashWord(start + NETLIST_HEADER.offsetOf("type")));
  checkNetlistLength(yield* nvm.flashWord(start + NETLIST_HEADER.offsetOf("topologyLength")));
  const nodes = yield* nvm.flashWord(start + NETLIST_HEADER.offsetOf("nodes"));
  return formatNetlistId(yield* nvm.read("flash", start + netlistIdOffset(nodes), NETLIST_ID.size));
}

/** The running image's security revision, from its CSS header. */
export function readSecurityRevision(nvm: NvmReader, map: FlashMap, name: Secured): Task<number> {
  const banks = map.banks[name];
  const header = name === "fw.mgmt" ? 0 : banks.size - map.cssWords.active * 2;
  return readDword(nvm, bankOffset(banks, "active") + header + CSS_HEADER.offsetOf("srev"));
}
