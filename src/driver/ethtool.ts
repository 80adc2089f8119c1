/** What the driver does for ethtool. */

import { IcefsError } from "../base/errors.ts";
import { onFailure, orElse, type Task } from "../base/task.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";
import { errorText } from "./channel.ts";
import type { Driver } from "./driver.ts";
import type { PciFunction } from "./function.ts";

/** `drv`, `probe` and `link`. */
export const MESSAGE_LEVEL = 0x7;
/** In the Shadow RAM, with a bit set for each port that cannot wake the host. */
const WAKE_CONTROL_WORD = 0x19;

interface DriverInfo {
  readonly texts: Readonly<Record<"driver" | "version" | "firmware" | "bus", string>>;
  readonly eepromBytes: number;
}

/** An interface that is in a reset, or has not come back from one, is not there for ethtool. */
export function findInterface(devices: readonly PciFunction<Driver>[], name: string): Driver {
  const driver = devices.find(({ netdev, altName }) => netdev === name || altName === name)?.driver;
  if (!driver?.isAttached) throw new IcefsError("ENODEV", "no such interface");
  return driver;
}

export function driverInfo({ device, hw }: Driver): DriverInfo {
  const { "fw.psid.api": nvm, "fw.bundle_id": bundle, "fw.undi": orom } = hw.versions;
  const firmware = `${nvm} 0x${Number(bundle).toString(16)} ${orom}`;
  return {
    texts: { driver: "ice", version: device.host.release, firmware, bus: device.address },
    eepromBytes: hw.map.bytes,
  };
}

/** The kernel hands this to devlink, whatever region is named. */
export function flashDevice(driver: Driver, name: string, alsoIn: readonly string[]): Task {
  return driver.exclusive(driver.devlink.flash({ name, alsoIn }));
}

export function* canWakeHost({ hw: { nvm, pf } }: Driver): Task<boolean> {
  return !((yield* orElse(nvm.shadowWord(WAKE_CONTROL_WORD), 0xffff)) & 1 << pf);
}

/** A page at a time, each under its own hold of the lock, as the kernel does it. */
export function* readEeprom(
  { hw: { nvm, map, channel, model } }: Driver,
  { offset, length }: { offset: number; length: number },
): Task<{ magic: number; bytes: Uint8Array }> {
  if (length === 0 || offset + length > map.bytes) {
    throw new IcefsError("EINVAL", "outside the flash");
  }
  const logged = (call: string) => (error: IcefsError): IcefsError => {
    channel.log.err(`${call} failed, ${errorText(error)}`);
    return error;
  };
  const bytes = new Uint8Array(length);
  for (let done = 0; done < length; done += MAX_BUFFER_BYTES) {
    const page = bytes.subarray(done, done + MAX_BUFFER_BYTES);
    const read = onFailure(nvm.readFlat("flash", offset + done, page), logged("ice_read_flat_nvm"));
    yield* nvm.locked(read, logged("ice_acquire_nvm"));
  }
  return { magic: model.device * 0x10000 + model.vendor, bytes };
}
