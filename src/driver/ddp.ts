/** Loads a DDP package: checks it, downloads it unless another function has, and reports. */

import { OPCODE } from "../protocol/commands.ts";
import { STATUS } from "../protocol/descriptor.ts";
import {
  DOWNLOAD_PACKAGE,
  PACKAGE_INFO,
  PACKAGE_LIST_BYTES,
  PACKAGE_LIST_HEADER,
} from "../protocol/ddp.ts";
import { RESOURCE_ID } from "../protocol/locks.ts";
import { IcefsError } from "../base/errors.ts";
import { attempt, onFailure, sleep, type Task } from "../base/task.ts";
import {
  buffersOf,
  type DdpIdentity,
  decodeIdentity,
  formatIdentity,
  identityOf,
  isMetadataBuffer,
  parseDdp,
  SEGMENT,
  type Segment,
  signingOf,
} from "../formats/ddp.ts";
import type { Family, Model } from "../formats/models.ts";
import type { Versions } from "../formats/versions.ts";
import { type Channel, lastStatus } from "./channel.ts";
import { acquireGlobalLock, release } from "./resources.ts";

/** What a load needs, and where its outcome goes. */
interface Pipeline {
  readonly channel: Channel;
  readonly model: Model;
  readonly versions: Partial<Versions>;
  ddpFile?: Uint8Array;
}

const SUPPORTED = { major: 1, minor: 3 };
const SIGNATURE_TRIES = 5;

/** The kernel's words, two blanks after each full stop included. */
const FAILURE = {
  invalid: "The DDP package file is invalid. Entering Safe Mode.",
  tooHigh:
    "The DDP package file version is higher than the driver supports.  Please use an updated driver.  Entering Safe Mode.",
  tooLow:
    "The DDP package file version is lower than the driver supports.  The driver requires version 1.3.x.x.  Please use an updated DDP Package file.  Entering Safe Mode.",
  mismatch:
    "The firmware loaded on the device is not compatible with the DDP package.  Please update the device's NVM.  Entering safe mode.",
  signature:
    "The DDP package could not be loaded because its signature is not valid.  Please use a valid DDP Package.  Entering Safe Mode.",
  revision:
    "The DDP Package could not be loaded because its security revision is too low.  Please use an updated DDP Package.  Entering Safe Mode.",
  device:
    "An error occurred on the device while loading the DDP package.  The device will be reset.",
  unknown: "An unknown error occurred when loading the DDP package.  Entering Safe Mode.",
} as const;

const FAILURE_BY_STATUS: Readonly<Record<number, string>> = {
  [STATUS.ENOSEC]: FAILURE.signature,
  [STATUS.EBADSIG]: FAILURE.signature,
  [STATUS.ESVN]: FAILURE.revision,
  [STATUS.EBADMAN]: FAILURE.device,
  [STATUS.EBADBUF]: FAILURE.device,
};

/** Its message is the kernel's. Any other failure here comes from parsing the file. */
class LoadError extends IcefsError {
  constructor(message: string) {
    super("EIO", message);
  }
}

function fromFirmware(error: IcefsError): LoadError {
  return new LoadError(FAILURE_BY_STATUS[lastStatus(error)] ?? FAILURE.unknown);
}

/** Buffers to send in a row; `closes` marks the last of them as the end of the package. */
interface Run {
  readonly buffers: readonly Uint8Array[];
  readonly closes: boolean;
}

function planDownload(segments: Segment[], config: Segment, model: Model): Run[] {
  const signings = segments.filter(({ type }) => type === SEGMENT.SIGNING).map(signingOf);
  if (signings.length === 0) return [{ buffers: buffersOf(config), closes: true }];
  const own = signings.filter(({ segmentType, signature }) =>
    segmentType === model.ddpSegment && signature === model.ddpSignature
  );
  if (own.length === 0) throw new LoadError(FAILURE.unknown);
  return own.flatMap(({ buffers, segmentIndex, firstBuffer, bufferCount }) => {
    const signature = { buffers, closes: false };
    if (bufferCount === 0) return [signature];
    const signed = segmentIndex < segments.length ? buffersOf(segments[segmentIndex]) : [];
    if (firstBuffer + bufferCount > signed.length) throw new LoadError(FAILURE.unknown);
    return [signature, {
      buffers: signed.slice(firstBuffer, firstBuffer + bufferCount),
      closes: true,
    }];
  });
}

function* sendBuffer(channel: Channel, buffer: Uint8Array, last: boolean): Task {
  const params = DOWNLOAD_PACKAGE.encode({ last: Number(last) });
  for (let tries = 1;; tries++) {
    const result = yield* attempt(
      channel.send(OPCODE.download_pkg, { params, buffer, outbound: true }),
    );
    if (!(result instanceof IcefsError)) return;
    const error = fromFirmware(result);
    if (error.message !== FAILURE.signature || tries === SIGNATURE_TRIES) throw error;
    yield* sleep(20);
  }
}

/** Returns false if the card had been configured already. */
function* download(channel: Channel, runs: readonly Run[]): Task<boolean> {
  if (!(yield* onFailure(acquireGlobalLock(channel), fromFirmware))) return false;
  try {
    for (const { buffers, closes } of runs) {
      if (buffers.length === 0) throw new LoadError(FAILURE.unknown);
      if (isMetadataBuffer(buffers[0])) continue;
      for (let i = 0, last = false; i < buffers.length && !last; i++) {
        last = closes && (i + 1 === buffers.length || isMetadataBuffer(buffers[i + 1]));
        yield* sendBuffer(channel, buffers[i], last);
      }
    }
    return true;
  } finally {
    yield* release(channel, RESOURCE_ID.GLOBAL_CONFIG);
  }
}

function* findOnCard(
  channel: Channel,
  flag: "inNvm" | "active",
  failure: string,
): Task<DdpIdentity | undefined> {
  const { buffer } = yield* onFailure(
    channel.fetch(OPCODE.get_pkg_info_list, PACKAGE_LIST_BYTES),
    () => new LoadError(failure),
  );
  const listed = PACKAGE_LIST_HEADER.size +
    PACKAGE_LIST_HEADER.get(buffer, "count") * PACKAGE_INFO.size;
  const end = Math.min(listed, buffer.length);
  for (let at = PACKAGE_LIST_HEADER.size; at < end; at += PACKAGE_INFO.size) {
    if (PACKAGE_INFO.get(buffer, flag, at)) return decodeIdentity(buffer.subarray(at));
  }
}

/** What a file has for a family of cards. */
interface Contents {
  readonly format: Uint8Array;
  readonly own: DdpIdentity;
  readonly runs: readonly Run[];
}

/** Every function of a thousand cards may be given the same file. */
const checked = new WeakMap<Uint8Array, Partial<Record<Family, Contents>>>();

function checkedContents(file: Uint8Array, model: Model): Contents {
  const segments = parseDdp(file);
  const config = segments.find(({ type }) => type === model.ddpSegment);
  if (!config) throw new LoadError(FAILURE.invalid);
  const own = identityOf(config);
  const runs = planDownload(segments, config, model);
  const age = own.version[0] - SUPPORTED.major || own.version[1] - SUPPORTED.minor;
  if (age !== 0) throw new LoadError(age > 0 ? FAILURE.tooHigh : FAILURE.tooLow);
  return { format: config.format, own, runs };
}

/** Returns the message for the log. */
function* initPackage(hw: Pipeline, file: Uint8Array): Task<string> {
  const { channel, model } = hw;
  if (!checked.has(file)) checked.set(file, {});
  const { format, own, runs } = checked.get(file)![model.family] ??= checkedContents(file, model);

  const inNvm = yield* findOnCard(channel, "inNvm", FAILURE.device);
  if (inNvm && (format[0] !== inNvm.version[0] || format[1] > inNvm.version[1])) {
    throw new LoadError(FAILURE.mismatch);
  }
  const downloaded = yield* download(channel, runs);
  const active = yield* findOnCard(channel, "active", FAILURE.unknown);
  if (!active) throw new LoadError(FAILURE.unknown);
  Object.assign(hw.versions, formatIdentity(active));

  const [major, minor] = active.version;
  const [activeVersion, ownVersion] = [active.version.join("."), own.version.join(".")];
  if (active.name === own.name && activeVersion === ownVersion) {
    const what = downloaded
      ? "The DDP package was successfully loaded"
      : "DDP package already present on device";
    return `${what}: ${active.name} version ${activeVersion}`;
  }
  if (major !== SUPPORTED.major || minor !== SUPPORTED.minor) {
    throw new LoadError(
      "The device has a DDP package that is not supported by the driver.  " +
        `The device has package '${active.name}' version ${major}.${minor}.x.x.  ` +
        "The driver requires version 1.3.x.x.  Entering Safe Mode.",
    );
  }
  return "The driver could not load the DDP package file because a compatible DDP package is already present on the device.  " +
    `The device has package '${active.name}' version ${activeVersion}.  ` +
    `The package file found by the driver: '${own.name}' version ${ownVersion}.`;
}

/** Never fails: without a package the driver goes on in safe mode. */
export function* loadPackage(hw: Pipeline, file: Uint8Array): Task {
  const result = yield* attempt(initPackage(hw, file));
  hw.ddpFile = result instanceof IcefsError ? undefined : file;
  if (result instanceof IcefsError) {
    hw.channel.log.err(result instanceof LoadError ? result.message : FAILURE.invalid);
  } else hw.channel.log.info(result);
}
