/** What `icefs inspect` says of a file, which is told apart by its content. */

import { hex, hexBytes, latin1 } from "../base/bytes.ts";
import { expected, IcefsError, withContext } from "../base/errors.ts";
import { parseImage } from "../formats/flash/banks.ts";
import {
  buffersOf,
  identityOf,
  isDdp,
  parseDdp,
  SEGMENT,
  type Segment,
  signingOf,
} from "../formats/ddp.ts";
import { type Flash, flashFromDump, modelOfFlash } from "../formats/flash/chip.ts";
import { readIdentity, readTraits } from "../formats/flash/identity.ts";
import { startsWithRecord } from "../formats/log-record.ts";
import { formatIds, type Model, modelOfDevice, MODELS } from "../formats/models.ts";
import { describePfa, readPfa } from "../formats/flash/pfa.ts";
import { isPldm, parsePldm, pciIdsOfRecord } from "../formats/pldm.ts";
import {
  bankOffset,
  checksumIsRight,
  FLASH_BYTES,
  type Module,
  MODULES,
  readPending,
} from "../formats/flash/shadow-ram.ts";
import type { CardState } from "../formats/state-file.ts";

export type Value = string | number | boolean | Value[] | Description;
export interface Description {
  [field: string]: Value;
}

/** A record without a device id may be for any model, and only the model fixes an Option ROM's layout. */
function describeImage(module: Module, image: Uint8Array, models: Model[]): Description {
  let problem = "";
  for (const model of models) {
    try {
      return { versions: parseImage(module, image, model).versions as Description };
    } catch (error) {
      problem ||= expected(error).message;
    }
  }
  return { problem };
}

function describePldm(bytes: Uint8Array): Description {
  const { version, records, components } = parsePldm(bytes);
  return {
    type: "pldm",
    size: bytes.length,
    version: latin1(version),
    records: records.map((record) => {
      const ids = pciIdsOfRecord(record);
      const id = (value: number): string => value === 0 ? "any" : hex(value, 4);
      const model = modelOfDevice(ids.device);
      return {
        version: latin1(record.version),
        device: `${id(ids.vendor)}:${id(ids.device)}`,
        subsystem: `${id(ids.subsystemVendor)}:${id(ids.subsystemDevice)}`,
        ...model && { model: model.family },
        descriptors: record.descriptors.map(({ type, data }) =>
          `0x${hex(type, 4)}=${hexBytes(data)}`
        ),
        components: [...record.applicable],
        package_data_size: record.packageData.length,
        ...record.packageData.length === 0 &&
          { problem: "Linux 6.12 cannot flash a record without package data" },
      };
    }),
    components: components.map(({ id, version, stamp, image }) => {
      const module = MODULES.find(({ componentId }) => componentId === id);
      return {
        id,
        name: module?.name ?? "unknown",
        version: latin1(version),
        stamp: `0x${hex(stamp, 8)}`,
        size: image.length,
        ...module && describeImage(module, image, Object.values(MODELS)),
      };
    }),
  };
}

function describeIdentity(segment: Segment): Description {
  const { name, version, trackId } = identityOf(segment);
  return { name, version: version.join("."), track_id: `0x${hex(trackId, 8)}` };
}

function isConfiguration({ type }: Segment): boolean {
  return type === SEGMENT.E810 || type === SEGMENT.E830;
}

function describeDdp(bytes: Uint8Array): Description {
  const segments = parseDdp(bytes);
  const signings = segments.filter(({ type }) => type === SEGMENT.SIGNING).map(signingOf);
  const fits = (model: Model): boolean =>
    segments.some(({ type }) => type === model.ddpSegment) &&
    (signings.length === 0 ||
      signings.some(({ segmentType, signature }) =>
        segmentType === model.ddpSegment && signature === model.ddpSignature
      ));
  const first = segments.find(isConfiguration);
  return {
    type: "ddp",
    size: bytes.length,
    ...first && describeIdentity(first),
    models: Object.values(MODELS).filter(fits).map(({ family }) => family),
    segments: segments.map((segment) => ({
      type: `0x${hex(segment.type)}`,
      id: segment.name,
      offset: segment.offset,
      size: segment.bytes.length,
      ...isConfiguration(segment) &&
        { ...describeIdentity(segment), buffers: buffersOf(segment).length },
    })),
  };
}

function describeTraits(flash: Flash, model: Model): Description {
  const { vendor, device, subsystemVendor, subsystemDevice } = readIdentity(flash, model);
  const { card, ports } = readTraits(flash);
  const own = ports.map((port, pf) => ({ function: pf, ...port }))
    .filter((port) => Object.keys(port).length > 1);
  return {
    device: formatIds(vendor, device),
    subsystem: formatIds(subsystemVendor, subsystemDevice),
    ...card,
    ...own.length > 0 && { ports: own },
  };
}

function describeFlash(flash: Flash): Description {
  const shadowRam = flash.shadowRam();
  const model = modelOfFlash(flash);
  return {
    model: model?.family ?? "unknown",
    ...model && describeTraits(flash, model),
    checksum_ok: checksumIsRight(shadowRam),
    ...describePfa(readPfa(shadowRam)) as Description,
    modules: MODULES.map((module) => {
      const banks = flash.banks(module);
      const bank = (choice: "active" | "inactive"): Description => ({
        offset: `0x${hex(bankOffset(banks, choice), 6)}`,
        ...describeImage(
          module,
          flash.readBank(module, choice),
          model ? [model] : Object.values(MODELS),
        ),
      });
      return {
        name: module.name,
        bank_size: banks.size,
        pending: (readPending(shadowRam) & module.selectBit) !== 0,
        active: bank("active"),
        inactive: bank("inactive"),
      };
    }),
  };
}

/** A `--state` folder as it is, where a start would first activate what is pending. */
export function describeState(stored: ReadonlyMap<number, CardState>): Description {
  const cards = [...stored].sort(([a], [b]) => a - b).map(([, { slot, ports, flash }]) => {
    const { ports: own, ...rest } = describeFlash(flash);
    return { address: slot, port_count: ports, ...rest, ...own && { ports: own } };
  });
  return { type: "state", cards };
}

export function isDescribable(bytes: Uint8Array): boolean {
  return isPldm(bytes) || isDdp(bytes) || startsWithRecord(bytes);
}

export function describe(bytes: Uint8Array): Description {
  if (isPldm(bytes)) return withContext("as a PLDM package", () => describePldm(bytes));
  if (isDdp(bytes)) return withContext("as a DDP package", () => describeDdp(bytes));
  if (startsWithRecord(bytes)) {
    throw new IcefsError("EINVAL", 'it is a firmware log, which "icefs decode" prints');
  }
  if (bytes.length === FLASH_BYTES) {
    return withContext("as a flash dump", () => ({
      type: "flash",
      size: bytes.length,
      ...describeFlash(flashFromDump(bytes)),
    }));
  }
  throw new IcefsError(
    "EINVAL",
    `its ${bytes.length} bytes are no PLDM package, no DDP package and no flash dump, which has ${FLASH_BYTES}`,
  );
}
