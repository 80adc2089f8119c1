/** `devlink dev flash`: a PLDM package goes into the inactive banks. */

import { OPCODE } from "../protocol/commands.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";
import { CAP, CAP_UNIFIED_UPDATE } from "../protocol/firmware.ts";
import {
  COMPONENT_CODE,
  COMPONENT_RESPONSE,
  COMPONENT_TABLE,
  NVM_FLAG,
  PASS_COMPONENT,
  PRESERVE,
  TRANSFER,
} from "../protocol/nvm.ts";
import { concat, hex } from "../base/bytes.ts";
import { expected, IcefsError } from "../base/errors.ts";
import { attempt, onFailure, type Task } from "../base/task.ts";
import { RESET_LEVELS } from "../formats/flash/banks.ts";
import type { Model, PciIds } from "../formats/models.ts";
import { parsePldm, pciIdsOfRecord, type PldmComponent, type PldmRecord } from "../formats/pldm.ts";
import { type Module, MODULES, NVM_MODULE, selectBits } from "../formats/flash/shadow-ram.ts";
import { type Capabilities, discoverPending } from "./capabilities.ts";
import { type Channel, errorText, refusal } from "./channel.ts";
import {
  ERASE_TIMEOUT_SECONDS,
  eraseBank,
  switchBanks,
  waitErrno,
  writeBlock,
} from "./nvm-writer.ts";
import { withNvmLock } from "./resources.ts";
import type { Progress, UpdateStatus } from "./update-status.ts";

/** devlink's overwrite mask. */
export const OVERWRITE = { SETTINGS: 1, IDENTIFIERS: 2 } as const;

const PRESERVATION: Readonly<Record<number, number>> = {
  0: PRESERVE.ALL,
  [OVERWRITE.SETTINGS]: PRESERVE.IDENTIFIERS,
  [OVERWRITE.SETTINGS | OVERWRITE.IDENTIFIERS]: PRESERVE.NOTHING,
};

/** Packages for the E822 name this id in place of the device's own. */
const E822_GENERIC_DEVICE = 0x1888;

const HOW_TO_ACTIVATE = {
  emp: "devlink reload",
  pcie: "rebooting the system",
  power: "power cycling the system",
} as const;

export interface Updatable {
  readonly hw: {
    readonly channel: Channel;
    readonly model: Model;
    readonly deviceCaps: Capabilities;
  };
  readonly device: { readonly updateStatus: UpdateStatus };
  /** The last update needs more than an EMP reset. */
  empResetDisabled: boolean;
}

interface UpdateRequest {
  readonly file: Uint8Array;
  readonly overwrite: number;
  readonly onProgress?: (progress: Progress) => void;
}

type Notify = (progress: Progress) => void;

/** Like {@link discoverPending}, with the driver's messages. */
export function* announcePending(channel: Channel): Task<Module[]> {
  const pending = yield* onFailure(
    discoverPending(channel),
    (error) => refusal(error, "Unable to read device capabilities"),
  );
  for (const { name } of pending) {
    channel.log.info(`The ${name} flash component has a pending update`);
  }
  return pending;
}

function withWriteLock<T>(channel: Channel, task: Task<T>): Task<T> {
  const explain = (error: IcefsError): IcefsError => {
    channel.log.err(`Failed to acquire device flash lock, ${errorText(error)}`);
    return refusal(error, "Failed to acquire device flash lock");
  };
  return withNvmLock(channel, { access: "write", explain }, task);
}

function matches(record: PldmRecord, model: Model): boolean {
  return (Object.entries(pciIdsOfRecord(record)) as [keyof PciIds, number][]).every(([name, id]) =>
    id === 0 || id === model[name] ||
    (name === "device" && id === E822_GENERIC_DEVICE && model.family === "e822")
  );
}

/** Linux hands its queue a buffer of no length where a record has no data, which that refuses. */
function* sendPackageData(channel: Channel, buffer: Uint8Array): Task {
  if (buffer.length === 0) throw new IcefsError("EINVAL", "the record has no package data");
  yield* channel.send(OPCODE.nvm_pkg_data, { buffer, outbound: true });
}

function* passComponent(
  channel: Channel,
  component: PldmComponent,
  transfer: number,
): Task<Module> {
  const { log } = channel;
  const { classification, id, stamp, versionType, version } = component;
  const module = MODULES.find(({ componentId }) => componentId === id);
  if (!module) {
    log.err(`Unable to update due to a firmware component with unknown ID ${id}`);
    throw refusal("EOPNOTSUPP", "Unable to update due to unknown firmware component");
  }
  const table = COMPONENT_TABLE.encode({
    classification,
    id,
    stamp,
    versionType,
    versionLength: version.length,
  });
  const request = {
    params: PASS_COMPONENT.encode({ transfer }),
    buffer: concat([table, version]),
    outbound: true,
  };
  const reply = yield* onFailure(channel.send(OPCODE.nvm_pass_component_tbl, request), (error) => {
    log.err(`Failed to transfer component table to firmware, ${errorText(error)}`);
    return refusal("EIO", "Failed to transfer component table to firmware");
  });

  const { response, code } = PASS_COMPONENT.decode(reply);
  if (response === COMPONENT_RESPONSE.DOWNGRADE) {
    log.warn(
      `firmware recommends not updating ${module.name}, as it may result in a downgrade. continuing anyways`,
    );
  } else if (response !== COMPONENT_RESPONSE.ACCEPTED) {
    log.info(`firmware has rejected updating ${module.name}`);
    if (code === COMPONENT_CODE.CONFLICT) {
      log.err(`${module.name} conflicts with a previous component table`);
      throw refusal("ECANCELED", "Component table conflict occurred");
    }
    log.err(`Unexpected response code 0x02${hex(code)} for ${module.name}`);
    throw refusal("ECANCELED", "Received unexpected response code from firmware");
  }
  return module;
}

/** Returns the flags of the last block's completion. */
function* flashModule(
  channel: Channel,
  { module, image }: { module: Module; image: Uint8Array },
  notify: Notify,
): Task<number> {
  const component = module.name;
  const total = image.length;
  notify({ message: "Erasing", component, timeoutSeconds: ERASE_TIMEOUT_SECONDS });
  const error = yield* attempt(eraseBank(channel, module));
  notify({ message: error ? "Erasing failed" : "Erasing done", component });
  if (error) throw error;

  notify({ message: "Flashing", component, done: 0, total });
  for (let offset = 0;;) {
    const data = image.subarray(offset, offset + MAX_BUFFER_BYTES);
    const last = offset + data.length === total;
    const block = { module: module.pointer, offset, data, flags: last ? NVM_FLAG.LAST : 0 };
    const flags = yield* onFailure(writeBlock(channel, block), (error) => {
      notify({ message: "Flashing failed", component, done: total, total });
      return error;
    });
    offset += data.length;
    notify({ message: "Flashing", component, done: offset, total });
    if (!last) continue;
    notify({ message: "Flashing done", component, done: total, total });
    return flags;
  }
}

function* flashPackage(
  driver: Updatable,
  { file, overwrite }: UpdateRequest,
  notify: Notify,
): Task {
  const { hw } = driver;
  const { channel } = hw;
  const { records, components } = parsePldm(file);
  const record = records.find((candidate) => matches(candidate, hw.model));
  if (!record) throw new IcefsError("ENOENT", "no record matches");

  yield* onFailure(sendPackageData(channel, record.packageData), (error) => {
    channel.log.err(`Failed to send record package data to firmware, ${errorText(error)}`);
    return refusal("EIO", "Failed to record package data to firmware");
  });

  const parts: { module: Module; image: Uint8Array }[] = [];
  for (const index of record.applicable.filter((index) => index < components.length)) {
    const ends = (index === record.applicable[0] ? TRANSFER.START : 0) |
      (index === record.applicable.at(-1) ? TRANSFER.END : 0);
    const module = yield* passComponent(channel, components[index], ends || TRANSFER.MIDDLE);
    parts.push({ module, image: components[index].image });
  }

  let reset = RESET_LEVELS.at(0)!;
  for (const part of parts) {
    const flags = yield* flashModule(channel, part, notify);
    if (part.module === NVM_MODULE && hw.deviceCaps.get(CAP.PCIE_RESET_AVOIDANCE)) {
      reset = RESET_LEVELS[flags & NVM_FLAG.RESET_LEVEL] ?? "power";
    }
  }

  const allowed = yield* switchBanks(
    channel,
    PRESERVATION[overwrite] | selectBits(parts.map(({ module }) => module)),
  );
  driver.empResetDisabled = !allowed && hw.deviceCaps.get(CAP.RESET_RESTRICT) === 1;
  if (reset === "emp" && driver.empResetDisabled) reset = "pcie";
  notify({ message: `Activate new firmware by ${HOW_TO_ACTIVATE[reset]}` });
}

function* runUpdate(driver: Updatable, request: UpdateRequest, notify: Notify): Task {
  const { channel, deviceCaps } = driver.hw;
  if (!(request.overwrite in PRESERVATION)) {
    throw refusal("EOPNOTSUPP", "Requested overwrite mask is not supported");
  }
  if (!((deviceCaps.get(CAP.NVM_MGMT) ?? 0) & CAP_UNIFIED_UPDATE)) {
    throw refusal("EOPNOTSUPP", "Current firmware does not support unified update");
  }
  notify({ message: "Preparing to flash" });

  // As in the kernel, the earlier update goes before the new package has been looked at.
  const pending = yield* announcePending(channel);
  if (pending.length > 0) {
    notify({ message: "Canceling previous pending update" });
    const revert = yield* withWriteLock(
      channel,
      attempt(switchBanks(channel, selectBits(pending) | NVM_FLAG.REVERT)),
    );
    driver.empResetDisabled = false;
    if (revert instanceof IcefsError) throw revert;
  }

  yield* withWriteLock(
    channel,
    onFailure(flashPackage(driver, request, notify), (error) => {
      if (error.code !== "ENOENT") {
        channel.log.err(`Failed to flash PLDM image, err ${waitErrno(error)}`);
        return error;
      }
      channel.log.err("Firmware image has no record matching this device");
      return refusal("ENOENT", "Firmware image has no record matching this device");
    }),
  );
}

/** The caller holds the devlink lock. */
export function* flashUpdate(driver: Updatable, request: UpdateRequest): Task {
  const status = driver.device.updateStatus;
  status.begin();
  try {
    yield* runUpdate(driver, request, (progress) => {
      status.progress(progress);
      request.onProgress?.(progress);
    });
    status.end();
  } catch (error) {
    status.end(expected(error));
    throw error;
  }
}
