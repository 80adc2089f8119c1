/** The SIOCETHTOOL ioctl. Interfaces that are not ours do not exist for it. */

import { MAX_BUFFER_BYTES } from "../../protocol/descriptor.ts";
import { concat, cString, fromLatin1, getUint, uintBytes } from "../../base/bytes.ts";
import { IcefsError } from "../../base/errors.ts";
import { Layout } from "../../base/layout.ts";
import { join, onFailure, type Task } from "../../base/task.ts";
import { errorText } from "../../driver/channel.ts";
import type { PciDevice } from "../../driver/device.ts";
import type { Driver } from "../../driver/driver.ts";
import type { Memory } from "./call.ts";

const COMMAND = {
  GDRVINFO: 0x03,
  GLINK: 0x0a,
  GEEPROM: 0x0b,
  GPERMADDR: 0x20,
  GLINKSETTINGS: 0x4c,
} as const;
const NAME_BYTES = 16;

/** Texts of 32 bytes stand at 4 (driver), 36 (version), 68 (firmware) and 100 (bus). */
const DRIVER_INFO = new Layout(196, {
  command: [0, 4],
  privateFlags: [176, 4],
  statistics: [180, 4],
  tests: [184, 4],
  eepromBytes: [188, 4],
  registerBytes: [192, 4],
});
const EEPROM = new Layout(16, { command: [0, 4], magic: [4, 4], offset: [8, 4], length: [12, 4] });
const LINK_SETTINGS = new Layout(48, {
  command: [0, 4],
  speed: [4, 4],
  duplex: [8, 1],
  port: [9, 1],
  maskWords: [15, 1],
});
const MASK_WORDS = 4;
const DIRECT_ATTACH_PORT = 5;
/** The link-mode bit of a copper cable at each speed. */
const CABLE_MODES: Readonly<Record<number, number>> = { 25_000: 31, 100_000: 38, 200_000: 66 };

function driverInfo({ device, hw }: Driver): Uint8Array {
  // ethtool only prints whether these are zero, and on a card none is.
  const info = DRIVER_INFO.encode({
    command: COMMAND.GDRVINFO,
    privateFlags: 1,
    statistics: 1,
    tests: 1,
    registerBytes: 4,
    eepromBytes: hw.map.bytes,
  });
  const { "fw.psid.api": nvm, "fw.bundle_id": bundle, "fw.undi": orom } = hw.versions;
  ["ice", device.host.release, `${nvm} 0x${Number(bundle).toString(16)} ${orom}`, device.address]
    .forEach((text, i) => info.set(fromLatin1(text.slice(0, 31)), 4 + 32 * i));
  return info;
}

/** The first call only learns how long the masks are. */
function linkSettings({ hw: { link, model } }: Driver, maskWords: number): Uint8Array {
  const command = COMMAND.GLINKSETTINGS;
  if (maskWords !== MASK_WORDS) return LINK_SETTINGS.encode({ command, maskWords: -MASK_WORDS });
  const modes = new Uint8Array(4 * MASK_WORDS);
  const bit = CABLE_MODES[model.linkSpeedMbps];
  modes[bit >> 3] = 1 << (bit & 7);
  const state = link.up ? { speed: link.speedMbps, duplex: 1 } : { speed: -1, duplex: -1 };
  const settings = LINK_SETTINGS.encode({ command, ...state, port: DIRECT_ATTACH_PORT, maskWords });
  return concat([settings, modes, modes, new Uint8Array(modes.length)]);
}

/** A page at a time, each under its own hold of the lock, as the kernel does it. */
function* readEeprom({ hw, device }: Driver, memory: Memory, address: number): Task {
  const request = EEPROM.decode(memory.read(address, EEPROM.size));
  const { offset, length } = request;
  if (length === 0 || offset + length > hw.map.bytes) {
    throw new IcefsError("EINVAL", "outside the flash");
  }
  const logged = (call: string) => (error: IcefsError): IcefsError => {
    device.log.err(`${call} failed, ${errorText(error)}`);
    return error;
  };
  for (let done = 0; done < length; done += MAX_BUFFER_BYTES) {
    const page = new Uint8Array(Math.min(MAX_BUFFER_BYTES, length - done));
    const read = onFailure(
      hw.nvm.readFlat("flash", offset + done, page),
      logged("ice_read_flat_nvm"),
    );
    yield* hw.nvm.locked(read, logged("ice_acquire_nvm"));
    memory.write(address + EEPROM.size + done, page);
  }
  memory.write(
    address,
    EEPROM.encode({ ...request, magic: hw.model.device * 0x10000 + hw.model.vendor }),
  );
}

/** `request` is the address of the caller's `struct ifreq`. */
export function* ethtoolIoctl(
  devices: readonly PciDevice[],
  memory: Memory,
  request: number,
): Task {
  const header = memory.read(request, NAME_BYTES + 8);
  const name = cString(header.subarray(0, NAME_BYTES - 1));
  const address = getUint(header, NAME_BYTES, 8);
  const command = getUint(memory.read(address, 4), 0, 4);
  const driver = devices.find(({ netdev }) => netdev === name)?.driver;
  if (!driver?.isAttached) throw new IcefsError("ENODEV", "no such interface");

  switch (command) {
    case COMMAND.GDRVINFO:
      return memory.write(address, driverInfo(driver));
    case COMMAND.GLINK:
      return memory.write(address + 4, uintBytes(4, Number(driver.hw.link.up)));
    case COMMAND.GLINKSETTINGS:
      return memory.write(
        address,
        linkSettings(
          driver,
          LINK_SETTINGS.get(memory.read(address, LINK_SETTINGS.size), "maskWords"),
        ),
      );
    case COMMAND.GEEPROM:
      return yield* join(driver.device.scheduler.spawn(readEeprom(driver, memory, address)));
    case COMMAND.GPERMADDR: {
      const { macAddress } = driver.hw;
      if (getUint(memory.read(address + 4, 4), 0, 4) < macAddress.length) {
        throw new IcefsError("ETOOSMALL", "no room for the address");
      }
      return memory.write(address + 4, concat([uintBytes(4, macAddress.length), macAddress]));
    }
    default:
      throw new IcefsError("EOPNOTSUPP", "not modelled");
  }
}
