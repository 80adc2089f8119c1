/** Carries out the guest's accesses. It knows no socket, and believes no number that it is given. */

import { getUint, uintBytes } from "../../../base/bytes.ts";
import { BAR, type Bus, type Memory } from "../../../protocol/bus.ts";
import { CONFIG_BYTES } from "../../../protocol/pci-config.ts";
import { type Domain, domainsOf, type PciCard } from "./hierarchy.ts";
import { shortcutFlags, steadyRegisters } from "./shortcuts.ts";
import {
  type Access,
  brokenProtocol,
  CONFIG_SPACE,
  decodePacket,
  OPERATION,
  REGISTER,
  REPLY,
  REPLY_FLAG,
  WIRE_VERSION,
} from "./wire.ts";

const REGISTER_BYTES = 4;
/** What a read gives that no function answers. */
const ALL_ONES = 0xffff_ffff;

interface Guest {
  readonly memory: Memory & { map(): void };
  readonly interrupt: (data: number) => void;
}

function read(target: Bus | undefined, { space, offset, width }: Access): number {
  if (!target) return width < REGISTER_BYTES ? 2 ** (8 * width) - 1 : ALL_ONES;
  if (space === CONFIG_SPACE) return getUint(target.config(), offset, width);
  const skipped = offset % REGISTER_BYTES;
  return (target.read(offset - skipped, space) >>> 8 * skipped) % 2 ** (8 * width);
}

export class PciDevices {
  readonly domains: readonly Domain[];
  readonly #cards: readonly PciCard[];
  readonly #guest: Guest;
  readonly #attached = new WeakSet<Bus>();
  readonly #reply = new Uint8Array(REPLY.size + CONFIG_BYTES);

  constructor(cards: readonly PciCard[], guest: Guest) {
    this.domains = domainsOf(cards);
    this.#cards = cards;
    this.#guest = guest;
  }

  /** Returns the reply, if one is due, which holds until the next call. */
  handle(packet: Uint8Array): Uint8Array | undefined {
    let written: Access | undefined;
    for (const access of decodePacket(packet)) {
      if (access.operation === OPERATION.WRITE) this.#write(written = access);
      else return this.#reply.subarray(0, this.#answer(access, written));
    }
  }

  /** Returns the length of the reply. */
  #answer(access: Access, written?: Access): number {
    if (access.operation === OPERATION.HELLO) {
      if (access.value !== WIRE_VERSION) throw brokenProtocol(`it has version ${access.value}`);
      this.#guest.memory.map();
    }
    const target = access.operation === OPERATION.READ ? this.#target(access) : undefined;
    const value = read(target, access);
    const instant = this.#cards.every(({ scheduler }) => scheduler.instant);
    const { space, offset, width } = access;
    const isRegister = target && space === BAR.REGISTERS && width === REGISTER_BYTES;
    const flags = (instant ? REPLY_FLAG.INSTANT : 0) |
      (target && written ? shortcutFlags(access, written) : 0);
    REPLY.write(this.#reply, { value, flags });
    if (target && space === CONFIG_SPACE) {
      // Linux walks the lists of capabilities over and over.
      this.#reply.set(target.config(), REPLY.size);
      return this.#reply.length;
    }
    let length = REPLY.size;
    for (const register of isRegister ? steadyRegisters(target, { offset, value }) : []) {
      REGISTER.write(this.#reply, register, length);
      length += REGISTER.size;
    }
    return length;
  }

  #write(access: Access): void {
    const { space, offset, width, value } = access;
    const target = this.#target(access);
    if (space === CONFIG_SPACE) target?.writeConfig(offset, uintBytes(width, value));
    else if (width === REGISTER_BYTES) target?.write(offset, value, space);
  }

  /** None if the access is malformed, or no function is there. */
  #target({ root, routingId, space, offset, width }: Access): Bus | undefined {
    if ((width !== 1 && width !== 2 && width !== REGISTER_BYTES) || offset % width !== 0) return;
    if (space > CONFIG_SPACE || (space === CONFIG_SPACE && offset >= CONFIG_BYTES)) return;
    const target = this.domains[root]?.functionAt(routingId);
    if (target && !this.#attached.has(target)) {
      this.#attached.add(target);
      target.attach(this.#guest.memory, this.#guest.interrupt);
    }
    return target;
  }
}
