/** The SIOCETHTOOL ioctl. Interfaces that are not ours do not exist for it. */

import {
  concat,
  cString,
  escapeBytes,
  fromLatin1,
  getUint,
  latin1,
  NO_BYTES,
} from "../../../base/bytes.ts";
import { IcefsError } from "../../../base/errors.ts";
import { Layout } from "../../../base/layout.ts";
import { join, type Task } from "../../../base/task.ts";
import type { PciFunction } from "../../../driver/function.ts";
import type { Driver } from "../../../driver/driver.ts";
import {
  canWakeHost,
  driverInfo,
  findInterface,
  flashDevice,
  MESSAGE_LEVEL,
  readEeprom,
} from "../../../driver/ethtool.ts";
import { fecSettings, linkSettings, pauseSettings } from "../../../driver/link-modes.ts";
import { moduleInfo, readModule } from "../../../driver/module.ts";
import type { Call } from "../call.ts";
import type { Sender } from "../netlink/family.ts";
import type { Answer, Work } from "../open-calls.ts";
import { encodeOldSettings, encodeSettings, SETTINGS } from "./link-settings.ts";
import { optionOf } from "./not-modelled.ts";

const COMMAND = {
  GSET: 0x01,
  GDRVINFO: 0x03,
  GWOL: 0x05,
  GMSGLVL: 0x07,
  GLINK: 0x0a,
  GEEPROM: 0x0b,
  GPAUSEPARAM: 0x12,
  GPERMADDR: 0x20,
  FLASHDEV: 0x33,
  GMODULEINFO: 0x42,
  GMODULEEEPROM: 0x43,
  GLINKSETTINGS: 0x4c,
  GFECPARAM: 0x50,
} as const;

/** What has no option here or in `optionOf` is a part of plain `ethtool IF`. */
const TYPED: Readonly<Record<number, string>> = {
  [COMMAND.GDRVINFO]: "-i",
  [COMMAND.GEEPROM]: "-e",
  [COMMAND.GPAUSEPARAM]: "-a",
  [COMMAND.GPERMADDR]: "-P",
  [COMMAND.FLASHDEV]: "-f",
  [COMMAND.GMODULEINFO]: "-m",
  [COMMAND.GMODULEEEPROM]: "-m",
  [COMMAND.GFECPARAM]: "--show-fec",
};

const NAME_BYTES = 16;
const INTERFACE_REQUEST = new Layout(NAME_BYTES + 8, { data: [NAME_BYTES, 8] });
const COMMAND_BYTES = 4;
const VALUE = new Layout(8, { command: [0, 4], value: [4, 4] });
const TEXT_BYTES = 32;
const DRIVER_INFO = new Layout(196, {
  command: [0, 4],
  driver: [4, TEXT_BYTES],
  version: [36, TEXT_BYTES],
  firmware: [68, TEXT_BYTES],
  bus: [100, TEXT_BYTES],
  privateFlags: [176, 4],
  statistics: [180, 4],
  tests: [184, 4],
  eepromBytes: [188, 4],
  registerBytes: [192, 4],
});
const EEPROM = new Layout(16, { command: [0, 4], magic: [4, 4], offset: [8, 4], length: [12, 4] });
const MODULE = new Layout(44, { command: [0, 4], standard: [4, 4], bytes: [8, 4] });
const PAUSE = new Layout(16, { command: [0, 4], autoneg: [4, 4], rx: [8, 4], tx: [12, 4] });
const FEC = new Layout(16, { command: [0, 4], active: [4, 4], offered: [8, 4] });
const WAKE = new Layout(20, { command: [0, 4], supported: [4, 4] });
const WAKE_BY_MAGIC_PACKET = 0x20;
const FLASH = new Layout(136, { file: [8, 128] });

interface Operation {
  /** How much of the caller's structure it reads, if more than the command. */
  readonly requestBytes?: number;
  /** Gives what is written over that structure. */
  run(driver: Driver, request: Uint8Array, sender: Sender): Task<Uint8Array> | Uint8Array;
}

function encodeDriverInfo(driver: Driver): Uint8Array {
  const { texts, eepromBytes } = driverInfo(driver);
  // ethtool only prints whether these are zero, and on a card none is.
  const info = DRIVER_INFO.encode({
    command: COMMAND.GDRVINFO,
    privateFlags: 1,
    statistics: 1,
    tests: 1,
    registerBytes: 4,
    eepromBytes,
  });
  for (const field of Object.keys(texts) as (keyof typeof texts)[]) {
    info.set(fromLatin1(texts[field].slice(0, TEXT_BYTES - 1)), DRIVER_INFO.offsetOf(field));
  }
  return info;
}

function permanentAddress({ hw: { macAddress } }: Driver, request: Uint8Array): Uint8Array {
  if (VALUE.get(request, "value") < macAddress.length) {
    throw new IcefsError("ETOOSMALL", "no room for the address");
  }
  const header = VALUE.encode({ command: COMMAND.GPERMADDR, value: macAddress.length });
  return concat([header, macAddress]);
}

function* wakeOnLan(driver: Driver): Task<Uint8Array> {
  const supported = (yield* canWakeHost(driver)) ? WAKE_BY_MAGIC_PACKET : 0;
  return WAKE.encode({ command: COMMAND.GWOL, supported });
}

function* eeprom(driver: Driver, request: Uint8Array): Task<Uint8Array> {
  const fields = EEPROM.decode(request);
  const { magic, bytes } = yield* readEeprom(driver, fields);
  return concat([EEPROM.encode({ ...fields, magic }), bytes]);
}

function* flash(driver: Driver, request: Uint8Array, { folders }: Sender): Task<Uint8Array> {
  yield* flashDevice(driver, cString(request.subarray(FLASH.offsetOf("file"), -1)), folders);
  return NO_BYTES;
}

const OPERATIONS: Readonly<Record<number, Operation | undefined>> = {
  [COMMAND.GSET]: {
    *run({ hw }, request) {
      return encodeOldSettings(yield* linkSettings(hw), request);
    },
  },
  [COMMAND.GDRVINFO]: { run: encodeDriverInfo },
  [COMMAND.GWOL]: { run: wakeOnLan },
  [COMMAND.GMSGLVL]: {
    run: () => VALUE.encode({ command: COMMAND.GMSGLVL, value: MESSAGE_LEVEL }),
  },
  [COMMAND.GLINK]: {
    run: ({ hw }) => VALUE.encode({ command: COMMAND.GLINK, value: Number(hw.link.up) }),
  },
  [COMMAND.GEEPROM]: { requestBytes: EEPROM.size, run: eeprom },
  [COMMAND.GPERMADDR]: { requestBytes: VALUE.size, run: permanentAddress },
  [COMMAND.FLASHDEV]: { requestBytes: FLASH.size, run: flash },
  [COMMAND.GLINKSETTINGS]: {
    requestBytes: SETTINGS.size,
    *run({ hw }, request) {
      return encodeSettings(yield* linkSettings(hw), request);
    },
  },
  [COMMAND.GPAUSEPARAM]: {
    *run({ hw }) {
      return PAUSE.encode({ command: COMMAND.GPAUSEPARAM, ...yield* pauseSettings(hw) });
    },
  },
  [COMMAND.GFECPARAM]: {
    *run({ hw }) {
      return FEC.encode({ command: COMMAND.GFECPARAM, ...yield* fecSettings(hw) });
    },
  },
  [COMMAND.GMODULEINFO]: {
    *run({ hw }) {
      return MODULE.encode({ command: COMMAND.GMODULEINFO, ...yield* moduleInfo(hw.channel) });
    },
  },
  [COMMAND.GMODULEEEPROM]: {
    requestBytes: EEPROM.size,
    *run({ hw }, request) {
      return concat([request, yield* readModule(hw.channel, EEPROM.decode(request))]);
    },
  },
};

function argumentsOf(call: Call): { name: string; address: number } {
  const request = call.read(call.long(2), INTERFACE_REQUEST.size);
  return {
    name: cString(request.subarray(0, NAME_BYTES - 1)),
    address: INTERFACE_REQUEST.get(request, "data"),
  };
}

export function ethtoolCall(
  call: Call,
  { devices, sender }: { devices: readonly PciFunction<Driver>[]; sender: Sender },
): Work {
  if (!call.describeFd(call.int(0))?.startsWith("socket:")) {
    throw new IcefsError("EBADF", "not a socket");
  }
  const { name, address } = argumentsOf(call);
  const read = (bytes: number): Uint8Array => call.read(address, bytes);
  const command = getUint(read(COMMAND_BYTES), 0, COMMAND_BYTES);
  const operation = OPERATIONS[command];
  const request = read(operation?.requestBytes ?? COMMAND_BYTES);

  function* carryOut(): Task<Answer> {
    const driver = findInterface(devices, name);
    if (!operation) {
      const option = optionOf(command, read);
      if (option) sender.notModelled(`ethtool ${option}`);
      throw new IcefsError("EOPNOTSUPP", "no such operation");
    }
    const outcome = operation.run(driver, request, sender);
    const reply = outcome instanceof Uint8Array
      ? outcome
      : yield* join(driver.device.scheduler.spawn(outcome));
    return (latest) => {
      latest.write(argumentsOf(latest).address, reply);
      return 0;
    };
  }
  return {
    signature: `${name} ${latin1(request)}`,
    task: sender.record(() => ({
      address: devices.find(({ netdev, altName }) => [netdev, altName].includes(name))?.address,
      name: `ethtool ${TYPED[command] ?? optionOf(command, read) ?? ""}`.trim(),
      detail: escapeBytes(name),
    }), carryOut()),
    hasEffect: command === COMMAND.FLASHDEV,
  };
}
