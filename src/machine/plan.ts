/** Turns options, a report, a dump or stored state into a description of each card. */

import { hex } from "../base/bytes.ts";
import { IcefsError, UsageError } from "../base/errors.ts";
import { once } from "../base/once.ts";
import { activatePending } from "../card/activation.ts";
import { buildDdp } from "../formats/ddp.ts";
import { type Flash, modelOfFlash } from "../formats/flash/chip.ts";
import { readTraits, writeTraits } from "../formats/flash/identity.ts";
import { SECURED } from "../formats/flash/pfa.ts";
import { type Model, parseModel } from "../formats/models.ts";
import type { CardState } from "../formats/state-file.ts";
import { formatTraits, isHostTrait, type Traits } from "../formats/traits.ts";
import { DEFAULT_VERSIONS, isDdpKey, type Versions } from "../formats/versions.ts";
import { bareTemplate, choiceOf, type ReadTemplates, type Template } from "./bare-template.ts";
import { type InterfaceNames, nameInterfaces } from "./interfaces.ts";
import { flashFor, readDump, sibling } from "./new-flash.ts";
import { type CardOptions, MAX_CARDS, type Notice } from "./options.ts";
import {
  checkAddresses,
  parseSettings,
  type Position,
  serialOfMac,
  type Setting,
  versionsOf,
  withSettings,
} from "./settings.ts";

const FIRST_BUS = 0x18;

export interface CardPlan {
  /** The PCI address without its function. */
  readonly slot: string;
  readonly ports: number;
  readonly model: Model;
  /** Makes the flash, which can wait until the card is first used. */
  readonly makeFlash: () => Flash;
  /** For the DDP package to use where the firmware path has none, if there is to be one. */
  readonly ddp?: Versions;
  /** Makes that package, once for all the cards that have it. */
  readonly makeDdp: () => Uint8Array;
  readonly driverVersion?: string;
  /** By function. */
  readonly interfaces: readonly InterfaceNames[];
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

function agreedModel(own: Model, wanted: string | undefined, source: string): Model {
  if (wanted === undefined) return own;
  const { model, isFamily } = parseModel(wanted);
  if (isFamily ? own.family === model.family : own.device === model.device) return own;
  const [has, not] = own.family === model.family
    ? [own.title, model.title]
    : [own.family, model.family];
  throw new IcefsError("EINVAL", `${source} is of an ${has}, not an ${not}; leave out --model`);
}

function* freeSlots(taken: ReadonlySet<string | undefined>): Generator<string, never> {
  for (let n = 0;; n++) {
    const buses = 0x100 - FIRST_BUS;
    const slot = `${hex(Math.floor(n / buses), 4)}:${hex(FIRST_BUS + n % buses, 2)}:00`;
    if (!taken.has(slot)) yield slot;
  }
}

/** For a further card of the same kind, which must not answer to the same names. */
function anonymous({ card: { product_serial: _, ...card }, ports }: Traits): Traits {
  return { card, ports: ports.map(({ interface: _name, mac: _mac, ...port }) => port) };
}

/** The versions and the flash that many cards may share. */
interface Kind {
  readonly ddp?: Versions;
  readonly makeDdp: () => Uint8Array;
  readonly flash: () => Flash;
}

function kindOf(template: Template, set: Partial<Versions>, options: CardOptions): Kind {
  const versions = { ...DEFAULT_VERSIONS, ...template.running, ...set };
  checkRevisions(versions);
  const namesDdp = Object.keys(template.running).some(isDdpKey);
  const hasDdp = Object.keys(set).some(isDdpKey) ||
    (!template.safeMode && (namesDdp || options.firmwarePath === undefined));
  return {
    ddp: hasDdp ? versions : undefined,
    makeDdp: once(() => buildDdp(versions)),
    flash: once(() => flashFor(versions, template)),
  };
}

function positionsOf(
  options: CardOptions,
  templates: readonly Template[],
  stored: ReadonlyMap<number, CardState>,
): Position[] {
  const count = options.cards ??
    Math.max(templates.length, ...[...stored.keys()].map((index) => index + 1));
  if (count > MAX_CARDS) {
    throw new IcefsError(
      "EINVAL",
      `that makes ${count} cards, and the limit is ${MAX_CARDS}; give --cards`,
    );
  }
  const wanted = Array.from({ length: count }, (_, i) => stored.get(i)?.slot ?? templates[i]?.slot);
  const slots = freeSlots(new Set(wanted));
  let portsBefore = 0;
  return wanted.map((slot, index) => {
    const { model, ports } = templates[index] ?? templates[0];
    const state = stored.get(index);
    const position = {
      index,
      portsBefore,
      slot: slot !== undefined && wanted.indexOf(slot) === index ? slot : slots.next().value,
      ports: options.ports ?? state?.ports ?? ports,
      model: state ? agreedModel(state.model, options.model, "the state") : model,
    };
    portsBefore += position.ports;
    return position;
  });
}

/** The names and the driver's version are the host's, so that options may change them at each start. */
function withHostOf(given: Traits, { card, ports }: Traits): Traits {
  return {
    card: { "driver.version": given.card["driver.version"] ?? card["driver.version"] },
    ports: ports.map((port, pf) => ({ interface: given.ports[pf].interface ?? port.interface })),
  };
}

/** The card was without power since the state was saved. */
function poweredOn({ flash, model }: CardState): Flash {
  const copy = flash.copy();
  activatePending(copy, { model, reset: "power" });
  return copy;
}

function withTraits(flash: Flash, traits: Traits): Flash {
  // A dump is booted as it is, down to a wrong checksum, unless there is something to change.
  if (formatTraits(traits) !== formatTraits(readTraits(flash))) writeTraits(flash, traits);
  return flash;
}

interface Sources {
  /** What `--state` holds, by card number. */
  readonly stored?: ReadonlyMap<number, CardState>;
  readonly notice: Notice;
  /** Needed for `like`. */
  readonly readTemplates?: ReadTemplates;
}

function givenTemplates(options: CardOptions, { notice, readTemplates }: Sources): Template[] {
  if (options.like === undefined) return [bareTemplate(choiceOf(options))];
  if (!readTemplates) throw new Error("the readers of pastes were not loaded");
  return readTemplates(options.like, notice, options);
}

export function planCards(options: CardOptions, sources: Sources): CardPlan[] {
  const { stored = new Map<number, CardState>(), notice } = sources;
  const settings = parseSettings(options.set);
  const dump = options.flashImage === undefined ? undefined : readDump(options.flashImage, notice);
  const templates = givenTemplates(options, sources).map((template) => {
    if (!dump) return template;
    const model = agreedModel(
      modelOfFlash(dump) ?? template.model,
      options.model,
      "the flash image",
    );
    return { ...template, model, ports: model.ports, traits: readTraits(dump) };
  });
  const positions = positionsOf(options, templates, stored);
  checkAddresses(settings, positions);
  const isOfFlash = ({ key }: Setting): boolean => !isDdpKey(key) && !isHostTrait(key);
  if (stored.size > 0 && (options.like !== undefined || dump || settings.some(isOfFlash))) {
    notice("cards that --state holds keep their flash; the options describe only new ones");
  }

  const forAll = versionsOf(settings);
  const kinds = templates.map((template) => once(() => kindOf(template, forAll, options)));
  const plans = positions.map((position) => {
    const { index, slot } = position;
    const isCopy = index >= templates.length;
    const template = templates[isCopy ? 0 : index];
    const traits = withSettings(
      isCopy ? anonymous(template.traits) : template.traits,
      settings,
      position,
    );
    // A serial number that was given for this very card stands; all others are kept apart.
    const own = versionsOf(settings, slot);
    const pasted = isCopy ? undefined : template.running.serial_number;
    const serial = forAll.serial_number ? undefined : pasted ?? serialOfMac(traits);
    if (serial && !dump) own.serial_number ??= serial;
    const kind = Object.keys(own).length === 0
      ? kinds[isCopy ? 0 : index]()
      : kindOf(template, { ...forAll, ...own }, options);
    const state = stored.get(index);
    const host = state ? withHostOf(traits, readTraits(state.flash)) : traits;
    return {
      slot,
      ports: position.ports,
      model: position.model,
      ddp: kind.ddp,
      makeDdp: kind.makeDdp,
      driverVersion: host.card["driver.version"],
      wantedNames: host.ports.slice(0, position.ports).map((port) => port.interface),
      makeFlash: (): Flash =>
        state
          ? poweredOn(state)
          : withTraits(sibling(dump ?? kind.flash(), own.serial_number ? 0 : index), traits),
    };
  });
  const names = nameInterfaces(plans.map(({ wantedNames }) => wantedNames));
  return plans.map(({ wantedNames: _, ...plan }, i) => ({ ...plan, interfaces: names[i] }));
}
