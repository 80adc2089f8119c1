/**
 * A card is a list of features. Each owns its state, and declares what it adds to the bus, to
 * firmware's commands and to `sim/`, and what a reset does to it.
 */

import type { Clock } from "../base/clock.ts";
import type { Scheduler } from "../base/scheduler.ts";
import type { Model } from "../formats/models.ts";
import type { Bus } from "../protocol/bus.ts";
import type { CommandName } from "../protocol/commands.ts";
import { type AdminEvent, type Command, STATUS } from "../protocol/descriptor.ts";
import type { Completion } from "./control-queues.ts";
import type { Faults } from "./faults.ts";
import type { FirmwareLog } from "./log.ts";
import type { Nvm } from "./nvm.ts";
import type { PciCapability } from "./pci/config-space.ts";
import type { Interrupts } from "./pci/interrupts.ts";
import type { Outcome } from "./rules.ts";

/** Each does all that those before it do. */
export type CardReset = "corer" | "globr" | "empr" | "power";

/** What a feature may do with a physical function. */
export interface FunctionServices {
  readonly interrupts: Interrupts;
  readonly faults: Faults;
  /** The host's memory; none outside it, or while the host does not allow DMA. */
  dma(address: number, length: number): Uint8Array | undefined;
  /** False if the event is lost, for want of a buffer. */
  post(event: AdminEvent, queue?: "adminq" | "mailbox"): boolean;
  /** What was last written to a register, or to the one at `index` in its row. */
  stored(register: number, index?: number): number;
  /** Configuration space, in which a feature may set status bits. */
  config(): Uint8Array;
  /** A reset of this function alone. At the PCI level, `"flr"`, its configuration space is reset too. */
  reset(kind: "pfr" | "flr"): void;
}

export interface Services {
  readonly model: Model;
  /** The PCI address without its function: `0000:18:00`. */
  readonly slot: string;
  /** By number. Each has the port of the same number. */
  readonly functions: readonly FunctionServices[];
  /** The host's time, for what goes on by itself. */
  readonly clock: Clock;
  /** The card's time, for work that ends. With instant timing its timers fire at once. */
  readonly scheduler: Scheduler;
  readonly log: FirmwareLog;
  readonly nvm: Nvm;
  /** Whether a reset of the whole card is under way, and the kind of the last. */
  readonly resets: { readonly underWay: boolean; readonly last: CardReset };
  readonly hasPower: boolean;
  /** Another feature's state, which is made if need be. */
  use<S>(feature: Feature<S>): S;
  /** The same, but none if nothing has used that feature yet. */
  peek<S>(feature: Feature<S>): S | undefined;
  /** What all features declare for one function, or without `pf` for the card. */
  capabilities(pf?: number): Capability[];
  /** A card of the same machine, or this one. Work on it belongs inside its `scheduler.enter`. */
  cardAt(slot: string): Services | undefined;
  reset(kind: CardReset): void;
  /** Firmware stops where it is, and answers nothing until a `power` reset. */
  losePower(): void;
}

export interface Request extends Command {
  /** The number of the function that sent it. */
  readonly pf: number;
  /** The host's own memory, valid until the reply. Empty for a command that has none. */
  readonly buffer: Uint8Array;
  /** How an `in-event` rule wants it to end. */
  readonly eventFault?: Outcome;
}

export interface Response extends Completion {
  /** How long the command takes. */
  readonly busyUs?: number;
}

export const INVALID: Response = { status: STATUS.EINVAL };

export type Handler<S> = (state: S, request: Request) => Response;

/** A 32-bit register, or `count` of them side by side. Without `read` it reads as it was written. */
export interface Register<S> {
  readonly at: number;
  readonly count?: number;
  read?(state: S, access: { pf: number; index: number }): number;
  write?(state: S, access: { pf: number; index: number; value: number }): void;
}

/** An entry of firmware's list of capabilities. */
export interface Capability {
  readonly id: number;
  readonly number: number;
  readonly logicalId?: number;
  readonly physicalId?: number;
}

/** All of something for the card, or an equal share of it for one function. */
export function share(
  { functions }: Services,
  { id, total, pf }: { id: number; total: number; pf?: number },
): Capability {
  if (pf === undefined) return { id, number: total };
  const number = Math.floor(total / functions.length);
  return { id, number, physicalId: pf * number };
}

/** A file under `sim/`. It refuses with an `IcefsError` that names the right values. */
export interface Control<S> {
  /** Lines that `write` would take, each with its newline. */
  read(state: S, pf: number): string;
  /** `text` is `bytes` in lower case, with no blanks around it. */
  write(state: S, input: { pf: number; text: string; bytes: Uint8Array }): void;
}

export interface Feature<S = unknown> {
  /**
   * Called at the first use, so that a feature costs nothing in a card that never uses it. The state
   * is that of a card which was just powered on.
   */
  create(services: Services): S;
  readonly commands?: { readonly [Name in CommandName]?: Handler<S> };
  readonly registers?: readonly Register<S>[];
  readonly controls?: Readonly<Record<string, Control<S>>>;
  /** Those of one function, or without `pf` those of the card. */
  capabilities?(services: Services, pf?: number): Capability[];
  /** What it adds to a function's configuration space. Asked anew when firmware starts. */
  pciCapabilities?(services: Services, pf: number): PciCapability[];

  // The rest is called only once the state exists.

  /** Sees every command before its handler, and may answer in its place or let it time out. */
  intercept?(state: S, request: Request): Response | "timeout" | undefined;
  /** One of its own commands has failed, perhaps by a rule that kept it from the handler. */
  failed?(state: S, request: Request): void;
  /** A function of its own, `offset` routing ids above function 0, if there is one now. */
  functionAt?(state: S, offset: number): Bus | undefined;
  /** At a reset of that function, and for every function before a reset of the card. */
  resetFunction?(state: S, pf: number): void;
  /** After `empr` and `power`, firmware has started anew from the flash by then. */
  resetCard?(state: S, kind: CardReset): void;
}

/** The `create` of a feature that has no state but the card's services. */
export function stateless(services: Services): Services {
  return services;
}
