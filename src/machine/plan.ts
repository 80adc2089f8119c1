/** Turns options, a report, a dump or stored state into a description of each card. */

import { PRESERVE } from "../protocol/nvm.ts";
import { hex } from "../base/bytes.ts";
import { IcefsError, quote, UsageError } from "../base/errors.ts";
import { activatePending } from "../card/activation.ts";
import { buildImage } from "../formats/flash/banks.ts";
import {
  buildFlash,
  checkBootable,
  type Flash,
  flashFromDump,
  modelOfFlash,
} from "../formats/flash/chip.ts";
import { type Model, MODELS } from "../formats/models.ts";
import { readPfa, SECURED, serialNumberOf, TLV } from "../formats/flash/pfa.ts";
import { parseReport, type ReportedDevice } from "../paste/report.ts";
import {
  bankOffset,
  checksumIsRight,
  type Module,
  MODULES,
  selectBits,
  setWord,
  WORD,
} from "../formats/flash/shadow-ram.ts";
import type { CardState } from "../formats/state-file.ts";
import {
  DEFAULT_VERSIONS,
  isDdpKey,
  type Key,
  normalizeVersions,
  type Versions,
} from "../formats/versions.ts";
import { MAX_REPORT_BYTES, parseFile } from "../os/files.ts";
import { type InterfaceNames, nameInterfaces } from "./interfaces.ts";
import { type CardOptions, MAX_CARDS, MAX_PORTS } from "./options.ts";

const DEFAULT_PORTS = 2;
const FIRST_BUS = 0x18;

const KEYS_OF: Readonly<Record<Module["name"], Key[]>> = {
  "fw.mgmt": ["fw.psid.api", "fw.bundle_id", "fw.mgmt.srev"],
  "fw.undi": ["fw.undi", "fw.undi.srev"],
  "fw.netlist": ["fw.netlist", "fw.netlist.build"],
};

export interface CardPlan {
  /** The PCI address without its function. */
  readonly slot: string;
  readonly ports: number;
  readonly model: Model;
  /** Makes the flash, which can wait until the card is first used. */
  readonly makeFlash: () => Flash;
  /** For the DDP package to use where the firmware path has none, if there is to be one. */
  readonly ddp?: Versions;
  readonly driverVersion?: string;
  /** By function. */
  readonly interfaces: readonly InterfaceNames[];
}

type Notice = (text: string) => void;

/** The functions of a report, gathered into cards. */
interface Template extends ReportedDevice {
  readonly ports: number;
}

export function readTemplates(like: string | undefined, notice: Notice): Template[] {
  if (like === undefined) {
    return [{ running: {}, stored: {}, safeMode: false, ports: DEFAULT_PORTS }];
  }
  const report = parseFile(like, { what: "a report", limit: MAX_REPORT_BYTES }, parseReport);
  for (const text of report.notices) notice(text);
  const cards = new Map<string | number, Template>();
  for (const [i, device] of report.devices.entries()) {
    const slot = device.address?.slice(0, -2) ?? i;
    const first = cards.get(slot);
    cards.set(slot, {
      ...device,
      ...first,
      running: { ...device.running, ...first?.running },
      stored: { ...device.stored, ...first?.stored },
      ports: Math.max(first?.ports ?? DEFAULT_PORTS, Number(device.address?.at(-1) ?? 0) + 1),
    });
  }
  return [...cards.values()];
}

function checkRevisions(versions: Versions): void {
  for (const name of Object.keys(SECURED) as (keyof typeof SECURED)[]) {
    const [srev, minimum] = [versions[`${name}.srev`], versions[`${name}.minsrev`]];
    if (Number(minimum) > Number(srev)) {
      throw new UsageError(
        `${name}.minsrev cannot be ${minimum}, above ${name}.srev of ${srev}: set that too`,
      );
    }
  }
}

/** Stored versions that differ from the running ones become a pending update. */
function flashFor(model: Model, versions: Versions, { running, stored }: Template): Flash {
  const flash = buildFlash({ model, versions });
  const pending = MODULES.filter(({ name }) =>
    KEYS_OF[name].some((key) =>
      stored[key] !== undefined && stored[key] !== (running[key] ?? versions[key])
    )
  );
  for (const module of pending) {
    const image = buildImage(module, { model, versions: { ...versions, ...stored } });
    flash.write(bankOffset(flash.banks(module), "inactive"), image);
  }
  if (pending.length > 0) {
    const word = PRESERVE.ALL | selectBits(pending);
    flash.editShadowRam((shadowRam) => setWord(shadowRam, WORD.PENDING, word));
  }
  return flash;
}

/** A copy whose serial number, and so whose MAC addresses, lie `steps` cards further on. */
function sibling(flash: Flash, steps: number): Flash {
  const copy = flash.copy();
  if (steps === 0) return copy;
  copy.editShadowRam((shadowRam) => {
    const pfa = readPfa(shadowRam);
    const serial = serialNumberOf(pfa);
    const low = (serial[5] << 16 | serial[6] << 8 | serial[7]) + steps * MAX_PORTS;
    serial.set([low >> 16, low >> 8, low], 5);
    if (pfa.get(TLV.SERIAL_NUMBER)?.length === 2 + serial.length) {
      pfa.get(TLV.SERIAL_NUMBER)!.set(serial, 2);
    }
  });
  return copy;
}

function readDump(path: string, notice: Notice): Flash {
  return parseFile(path, { what: "a flash image" }, (bytes) => {
    const flash = flashFromDump(bytes);
    checkBootable(flash);
    if (!checksumIsRight(flash.shadowRam())) {
      notice(`the Shadow RAM checksum in ${quote(path)} is wrong; booting it as it is`);
    }
    return flash;
  });
}

function agreedModel(own: Model | undefined, options: CardOptions, source: string): Model {
  if (own && options.model && own.name !== options.model) {
    throw new IcefsError(
      "EINVAL",
      `${source} is of an ${own.name}, not an ${options.model}; leave out --model`,
    );
  }
  return own ?? MODELS[options.model ?? "e810"];
}

function* freeSlots(taken: ReadonlySet<string | undefined>): Generator<string, never> {
  for (let n = 0;; n++) {
    const buses = 0x100 - FIRST_BUS;
    const slot = `${hex(Math.floor(n / buses), 4)}:${hex(FIRST_BUS + n % buses, 2)}:00`;
    if (!taken.has(slot)) yield slot;
  }
}

function once<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => value ??= make();
}

export function planCards(
  options: CardOptions,
  stored: ReadonlyMap<number, CardState>,
  notice: Notice,
): CardPlan[] {
  const set = normalizeVersions(options.set ?? {});
  const dump = options.flashImage === undefined ? undefined : readDump(options.flashImage, notice);
  const model = agreedModel(dump && modelOfFlash(dump), options, "the flash image");
  const templates = readTemplates(options.like, notice).map((template) => {
    const versions = { ...DEFAULT_VERSIONS, ...template.running, ...set };
    checkRevisions(versions);
    const setsDdp = Object.keys(set).some(isDdpKey);
    const namesDdp = Object.keys(template.running).some(isDdpKey);
    const hasDdp = setsDdp ||
      (!template.safeMode && (namesDdp || options.firmwarePath === undefined));
    return {
      ...template,
      versions,
      hasDdp,
      flash: once(() => dump ?? flashFor(model, versions, template)),
    };
  });

  const count = options.cards ??
    Math.max(templates.length, ...[...stored.keys()].map((index) => index + 1));
  if (count > MAX_CARDS) {
    throw new IcefsError(
      "EINVAL",
      `that makes ${count} cards, and the limit is ${MAX_CARDS}; give --cards`,
    );
  }
  const describesFlash = options.like !== undefined || dump || !Object.keys(set).every(isDdpKey);
  if (stored.size > 0 && describesFlash) {
    notice("cards that --state holds keep their flash; the options describe only new ones");
  }

  const wanted = Array.from(
    { length: count },
    (_, i) => stored.get(i)?.slot ?? templates[i]?.address?.slice(0, -2),
  );
  const slots = freeSlots(new Set(wanted));
  const plans = wanted.map((slot, i) => {
    const template = templates[i] ?? templates[0];
    const state = stored.get(i);
    // A serial number that was pasted for this very card stands; all others are kept apart.
    const ownSerial = templates[i]?.running.serial_number !== undefined &&
      set.serial_number === undefined;
    return {
      slot: slot !== undefined && wanted.indexOf(slot) === i ? slot : slots.next().value,
      ports: options.ports ?? state?.ports ?? template.ports,
      model: state ? agreedModel(state.model, options, "the state") : model,
      ddp: template.hasDdp ? template.versions : undefined,
      driverVersion: template.driverVersion,
      makeFlash(): Flash {
        if (!state) return sibling(template.flash(), ownSerial ? 0 : i);
        // The card was without power since the state was saved.
        const flash = state.flash.copy();
        activatePending(flash, { model: state.model, reset: "power" });
        return flash;
      },
    };
  });
  const names = nameInterfaces(plans.map(({ ports }) => Array(ports).fill(undefined)));
  return plans.map((plan, i) => ({ ...plan, interfaces: names[i] }));
}
