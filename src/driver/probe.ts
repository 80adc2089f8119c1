/** Bringing a function up and down, in the order of `ice_init_hw`, `ice_init_dev` and `ice_rebuild`. */

import { NVM_REGISTER, SHADOW_RAM_SIZE_SHIFT } from "../protocol/nvm.ts";
import { OPCODE } from "../protocol/commands.ts";
import { CLEAR_PXE, DRIVER_VERSION, GET_VERSION, QUEUE_SHUTDOWN } from "../protocol/firmware.ts";
import { MAC_ADDRESS_OFFSET, MAC_ENTRY } from "../protocol/port/address.ts";
import { SCHED_RESOURCES } from "../protocol/scheduler/topology.ts";
import { fromLatin1, hexBytes, KIB } from "../base/bytes.ts";
import { expected, IcefsError } from "../base/errors.ts";
import { attempt, onFailure, sleep, type Task } from "../base/task.ts";
import { formatManagement } from "../formats/flash/banks.ts";
import { modelOfDevice } from "../formats/models.ts";
import { CONFIG_HEADER, serialNumberOfConfig } from "../protocol/pci-config.ts";
import { MODULES, NVM_MODULE } from "../formats/flash/shadow-ram.ts";
import type { Versions } from "../formats/versions.ts";
import {
  type Capabilities,
  discoverCapabilities,
  hasManyFunctions,
  keptInSafeMode,
} from "./capabilities.ts";
import { Channel } from "./channel.ts";
import { loadPackage } from "./ddp.ts";
import type { PciFunction } from "./function.ts";
import { type FlashMap, mapFlash, readVersions } from "./flash-map.ts";
import { FwLog } from "./fwlog.ts";
import { type Link, type LinkSource, readLink } from "./link.ts";
import { NvmReader } from "./nvm-reader.ts";
import { triggerReset } from "./reset.ts";
import { applyTopology } from "./tx-topology.ts";

export const DDP_FOLDER = "intel/ice/ddp";
const VERSION_RETRIES = 10;
const MAX_RELEASE_BYTES = 31;

/** What the driver has learnt of its function, all of it from firmware's replies. */
export interface Hardware extends LinkSource {
  readonly nvm: NvmReader;
  /** On function 0 alone. */
  readonly fwlog?: FwLog;
  /** The running versions. */
  readonly versions: Partial<Versions>;
  readonly txLayers: number;
  readonly macAddress: Uint8Array;
  map: FlashMap;
  deviceCaps: Capabilities;
  functionCaps: Capabilities;
  link: Link;
  /** Kept to be loaded again after a reset. Without one the driver is in safe mode. */
  ddpFile?: Uint8Array;
}

type Early = LinkSource & Pick<Hardware, "nvm" | "versions">;

/** What the driver prints for values that it could not read. */
const UNREAD: Partial<Versions> = {
  "fw.undi": "0.0.0",
  "fw.app": "0.0.0.0",
  "fw.app.bundle_id": "0x00000000",
  "fw.netlist": "0.0.0-0.0.0",
  "fw.netlist.build": "0x00000000",
};

function* checkFirmware({ channel, model, versions }: Early): Task {
  const version = GET_VERSION.decode(yield* channel.send(OPCODE.get_ver));
  Object.assign(versions, formatManagement(version));
  const { apiMajor, apiMinor } = version;
  const wanted = model.family === "e830" ? 7 : 5;
  const detected = (age: string): string =>
    `The driver for the device detected ${age} version (${apiMajor}.${apiMinor}) of the NVM image than expected (1.${wanted}).`;
  if (apiMajor > 1) {
    channel.log.warn(
      "The driver for the device stopped because the NVM image is newer than expected. You must install the most recent version of the network driver.",
    );
    throw new IcefsError(
      "EIO",
      `the firmware's API ${apiMajor}.${apiMinor} is too new for the driver`,
    );
  }
  if (apiMajor < 1 || apiMinor + 2 < wanted) {
    channel.log.info(`${detected("an older")} Please update the NVM image.`);
  } else if (apiMinor > wanted + 2) {
    channel.log.info(
      `${detected("a newer")} Please install the most recent version of the network driver.`,
    );
  }
}

function* openQueues(hw: Early): Task {
  for (let retries = 0;; retries++) {
    hw.channel.queues.open();
    const error = yield* attempt(checkFirmware(hw));
    if (!error) return;
    hw.channel.queues.close();
    if (error.code !== "EIO" || retries === VERSION_RETRIES) throw error;
    yield* sleep(100);
  }
}

export function* shutDownQueues(channel: Channel, { unloading }: { unloading: boolean }): Task {
  if (channel.queues.alive) {
    yield* attempt(
      channel.send(OPCODE.q_shutdown, {
        params: QUEUE_SHUTDOWN.encode({ unloading: Number(unloading) }),
      }),
    );
  }
  channel.queues.close();
  channel.destroyed ||= unloading;
}

/** Only the NVM's own version is needed: a card works with an unreadable Option ROM or netlist. */
function* readNvm(nvm: NvmReader): Task<{ map: FlashMap; versions: Partial<Versions> }> {
  const map = yield* mapFlash(nvm);
  const versions = {};
  for (const module of MODULES) {
    const read = yield* attempt(readVersions(nvm, { map, module, bank: "active" }));
    if (!(read instanceof IcefsError)) Object.assign(versions, read);
    else if (module === NVM_MODULE) throw read;
  }
  return { map, versions };
}

/** The steps that a probe and a rebuild share. `step` may add a message to a failure. */
function* learnCard(
  hw: Early,
  step: <T>(name: string, task: Task<T>) => Task<T>,
  nvmReads = readNvm(hw.nvm),
): Task<Pick<Hardware, "map" | "deviceCaps" | "functionCaps">> {
  const { channel } = hw;
  yield* step("clear PF configuration", channel.send(OPCODE.clear_pf_cfg));
  yield* attempt(channel.send(OPCODE.clear_pxe_mode, { params: CLEAR_PXE.encode({ rxCount: 2 }) }));
  const { map, versions } = yield* step("ice_init_nvm", nvmReads);
  Object.assign(hw.versions, versions);
  const deviceCaps = yield* step("ice_get_caps", discoverCapabilities(channel, "device"));
  if (hasManyFunctions(deviceCaps)) {
    channel.log.info("RDMA functionality is not available with the current device configuration.");
  }
  const functionCaps = yield* step("ice_get_caps", discoverCapabilities(channel, "function"));
  return { map, deviceCaps, functionCaps };
}

function* initHardware(device: PciFunction, known: Partial<Versions>): Task<Hardware> {
  const { bus, pf } = device;
  const { device: id, subsystemVendor, subsystemDevice, revision } = CONFIG_HEADER.decode(
    bus.config(),
  );
  const listed = modelOfDevice(id);
  if (!listed) throw new IcefsError("ENODEV", "the driver does not know this device");
  const model = { ...listed, subsystemVendor, subsystemDevice, revision };
  yield* triggerReset(bus, "pfr");
  const channel = new Channel(device);
  const shadowRamBytes = KIB << (bus.read(NVM_REGISTER.GLNVM_GENS) >> SHADOW_RAM_SIZE_SHIFT & 7);
  const nvm = new NvmReader(channel, { access: "read", shadowRamBytes });
  const early = { channel, model, pf, nvm, versions: { ...known } };
  try {
    yield* openQueues(early);
    const fwlog = pf === 0 ? new FwLog(channel) : undefined;
    if (fwlog) yield* attempt(fwlog.init());
    const nvmReads = device.host.readFlash("map and versions", readNvm(nvm), pf);
    const learnt = yield* learnCard(early, (_, task) => task, nvmReads);
    const scheduler = yield* channel.fetch(OPCODE.query_sched_res, SCHED_RESOURCES.size);
    const link = yield* readLink(early, { events: false });
    const addresses = yield* channel.fetch(OPCODE.manage_mac_read, 2 * MAC_ENTRY.size);
    const txLayers = SCHED_RESOURCES.get(scheduler.buffer, "layers");
    const macAddress = addresses.buffer.slice(MAC_ADDRESS_OFFSET, MAC_ENTRY.size);
    return Object.assign(early, learnt, { fwlog, link, txLayers, macAddress });
  } catch (error) {
    yield* shutDownQueues(channel, { unloading: true });
    throw error;
  }
}

function* deinitHardware(hw: Hardware): Task {
  if (hw.fwlog) yield* hw.fwlog.deinit();
  yield* shutDownQueues(hw.channel, { unloading: true });
}

/** A package named after the card's serial number comes before the common one. */
function requestPackage(device: PciFunction): Uint8Array | undefined {
  const serial = serialNumberOfConfig(device.bus.config());
  try {
    const own = serial.some(Boolean) &&
      device.host.loadFirmware(`${DDP_FOLDER}/ice-${hexBytes(serial)}.pkg`, {
        optional: true,
        warn: (text) => device.log.warn(text),
      });
    if (own) return own;
  } catch (error) {
    expected(error);
  }
  try {
    return device.requestFirmware(`${DDP_FOLDER}/ice.pkg`);
  } catch (error) {
    device.log.err("The DDP package file was not found or could not be read. Entering Safe Mode");
    device.log.err(`Fail during requesting FW: -${expected(error).errno}`);
    return undefined;
  }
}

function* initTopology(device: PciFunction, before: Hardware, file: Uint8Array): Task<Hardware> {
  const { log } = device;
  const unsupported =
    "DDP package does not support Tx scheduling layers switching feature - please update to the latest DDP package and try again";
  const outcome = yield* attempt(applyTopology(before, file));
  if (outcome instanceof IcefsError) {
    log.info(
      outcome.code === "EIO"
        ? unsupported
        : `Failed to apply Tx scheduling configuration, err -${outcome.code}`,
    );
  }
  if (outcome instanceof IcefsError || outcome === "unchanged") return before;

  yield* deinitHardware(before);
  const hw = yield* onFailure(initHardware(device, before.versions), ({ message }) => {
    const error = new IcefsError("ENODEV", message);
    log.warn("Failed to initialize hardware after applying Tx scheduling configuration.");
    log.err(`Fail during initialization of Tx topology: -${error.errno}`);
    return error;
  });
  const feature = hw.txLayers > before.txLayers ? "disabled" : "enabled";
  log.info(
    outcome === "refused" ? unsupported : `Tx scheduling layers switching feature ${feature}`,
  );
  return hw;
}

/** A version that cannot be read stays as it is in `known`. */
export function* initDevice(device: PciFunction, known = UNREAD): Task<Hardware> {
  let hw = yield* onFailure(initHardware(device, known), (error) => {
    device.log.err(`ice_init_hw failed: -${error.errno}`);
    return error;
  });
  const file = requestPackage(device);
  if (file) {
    hw = yield* initTopology(device, hw, file);
    yield* loadPackage(hw, file);
  }
  if (!hw.ddpFile) {
    hw.deviceCaps = keptInSafeMode(hw.deviceCaps);
    hw.functionCaps = keptInSafeMode(hw.functionCaps);
    // Safe mode leaves two vectors. The driver wants two, and one for each processor: here one.
    device.log.warn("not enough device MSI-X vectors. wanted = 3, available = 2");
    device.log.notice("Reducing request to 1 MSI-X vectors for LAN traffic.");
  }
  return hw;
}

export function hasRdma({ ddpFile, deviceCaps }: Hardware): boolean {
  return ddpFile !== undefined && !hasManyFunctions(deviceCaps);
}

export function* deinitDevice(hw: Hardware): Task {
  yield* deinitHardware(hw);
  yield* attempt(triggerReset(hw.channel.bus, "pfr"));
}

export function* sendDriverVersion(channel: Channel, release: string): Task {
  const params = DRIVER_VERSION.encode({ major: 0xff, minor: 0xff, build: 0xff });
  yield* channel.send(OPCODE.driver_ver, {
    params,
    buffer: fromLatin1(release.slice(0, MAX_RELEASE_BYTES)),
    outbound: true,
  });
}

/** After a reset. Firmware logging is not set up again, as in Linux 6.12. */
export function* rebuild(
  hw: Hardware,
  { reloadPackage, release, open }: { reloadPackage: boolean; release: string; open: Task },
): Task {
  const { log } = hw.channel;
  const step = <T>(name: string, task: Task<T>): Task<T> =>
    onFailure(task, (error) => {
      log.err(`${name} failed -${error.errno}`);
      return error;
    });
  yield* step("control queues init", openQueues(hw));
  if (hw.ddpFile && reloadPackage) yield* loadPackage(hw, hw.ddpFile);
  Object.assign(hw, yield* learnCard(hw, step));
  yield* onFailure(open, (error) => {
    log.err(`enable VSI failed, err -${error.errno}, VSI index 0, type ICE_VSI_PF`);
    log.err(`PF VSI rebuild failed: -${error.errno}`);
    return error;
  });
  log.info("VSI rebuilt. VSI index 0, type ICE_VSI_PF");
  yield* onFailure(sendDriverVersion(hw.channel, release), (error) => {
    log.err(`Rebuild failed due to error sending driver version: -${error.errno}`);
    return error;
  });
}
