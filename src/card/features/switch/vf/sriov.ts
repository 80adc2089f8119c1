/** The card's VFs: their coming and going, and how a PF's driver resets them and talks to them. */

import { STATUS } from "../../../../protocol/descriptor.ts";
import { CAP } from "../../../../protocol/firmware.ts";
import { OTHER_CAUSE } from "../../../../protocol/interrupts.ts";
import {
  CARD_VFS,
  FIRST_VF_OFFSET,
  GLGEN_VFLRSTAT,
  MESSAGE_TO_VF,
  PER_VF,
  VF_STATE,
} from "../../../../protocol/switch/vf.ts";
import type { Feature, Register, Services } from "../../../feature.ts";
import { interrupts } from "../../interrupts.ts";
import { liveVfs, vfsOf } from "../queue-users.ts";
import { enabledVfs, sriovCapability } from "./config.ts";
import { VirtualFunction } from "./function.ts";

const WORD_BITS = 32;

class Vfs {
  /** A bit for each VF whose function-level reset its PF's driver has not seen to yet. */
  readonly flrs = new Uint32Array(CARD_VFS / WORD_BITS);
  /** Those that the PF's driver holds in reset. */
  readonly held = new WeakSet<VirtualFunction>();
  readonly #card: Services;
  readonly #of: VirtualFunction[][];

  constructor(card: Services) {
    this.#card = card;
    this.#of = card.functions.map(() => []);
  }

  /** A PF's VFs, by what its configuration space says now. */
  of(pf: number): readonly VirtualFunction[] {
    const card = this.#card;
    const count = enabledVfs(card, pf);
    if (count === this.#of[pf].length) return this.#of[pf];
    const { first } = vfsOf(card, pf);
    const live = card.use(liveVfs);
    this.#of[pf].forEach((_, number) => live.delete(first + number));
    this.#of[pf] = Array.from({ length: count }, (_, number) => {
      const onFlr = (): void => this.#announceFlr(pf, first + number);
      const vf = new VirtualFunction(card, { pf, number, onFlr });
      live.set(first + number, vf);
      return vf;
    });
    card.log.write("general", "normal", `PF ${pf}: ${count} VFs`);
    return this.#of[pf];
  }

  at(offset: number): VirtualFunction | undefined {
    const { count } = vfsOf(this.#card, 0);
    const number = offset - FIRST_VF_OFFSET;
    const pf = Math.floor(number / count);
    return this.#of[pf] && this.of(pf)[number % count];
  }

  #announceFlr(pf: number, vf: number): void {
    this.flrs[Math.floor(vf / WORD_BITS)] |= 1 << vf % WORD_BITS;
    this.#card.use(interrupts).raise(pf, OTHER_CAUSE.VF_RESET);
  }
}

/** A row of the PF's registers. For a VF that is not there they read 0, and do nothing. */
function perVf(at: number, { read, write }: {
  read?(vf: VirtualFunction, vfs: Vfs): number;
  write(vf: VirtualFunction, value: number, vfs: Vfs): void;
}): Register<Vfs> {
  return {
    at,
    count: CARD_VFS,
    read: read && ((vfs, { pf, index }) => {
      const vf = vfs.of(pf)[index];
      return vf ? read(vf, vfs) : 0;
    }),
    write(vfs, { pf, index, value }) {
      const vf = vfs.of(pf)[index];
      if (vf) write(vf, value, vfs);
    },
  };
}

function mailboxLength(at: number, ring: "send" | "receive"): Register<Vfs> {
  return perVf(at, {
    read: ({ mailbox }) => mailbox.read({ ring, field: "length" }),
    write: ({ mailbox }, value) => mailbox.write({ ring, field: "length" }, value),
  });
}

export const sriov: Feature<Vfs> = {
  create: (card) => new Vfs(card),
  capabilities(card, pf) {
    const { first, count } = pf === undefined ? { first: 0, count: CARD_VFS } : vfsOf(card, pf);
    return [{ id: CAP.SRIOV, number: 1 }, { id: CAP.VF, number: count, logicalId: first }];
  },
  pciCapabilities: (card, pf) => [sriovCapability(card, pf, () => void card.use(sriov).of(pf))],
  functionAt: (vfs, offset) => vfs.at(offset),
  commands: {
    send_msg_to_vf(vfs, request) {
      const vf = vfs.of(request.pf)[MESSAGE_TO_VF.get(request.params, "vf")];
      return { status: vf?.receive(request) ?? STATUS.ENOSYS };
    },
  },
  registers: [
    perVf(PER_VF.VPGEN_VFRTRIG, {
      read: (vf, { held }) => Number(held.has(vf)),
      write(vf, value, { held }) {
        if (value & 1) {
          held.add(vf);
          vf.reset();
        } else if (held.delete(vf)) vf.state = VF_STATE.RESET_DONE;
      },
    }),
    // Nothing is ever in flight, so a VF has always drained.
    { at: PER_VF.VPGEN_VFRSTAT, count: CARD_VFS, read: () => 1 },
    perVf(PER_VF.VFGEN_RSTAT, {
      read: ({ state }) => state,
      write: (vf, value) => void (vf.state = value & VF_STATE.MASK),
    }),
    perVf(PER_VF.VPINT_ALLOC_PCI, { write: (vf) => vf.configure({ keep: true }) }),
    mailboxLength(PER_VF.VF_MBX_ATQLEN, "send"),
    mailboxLength(PER_VF.VF_MBX_ARQLEN, "receive"),
    {
      at: GLGEN_VFLRSTAT,
      count: CARD_VFS / WORD_BITS,
      read: ({ flrs }, { index }) => flrs[index],
      write: ({ flrs }, { index, value }) => void (flrs[index] &= ~value),
    },
  ],
  resetFunction: (vfs, pf) => vfs.of(pf).forEach((vf) => vf.reset()),
  resetCard: ({ flrs }) => void flrs.fill(0),
};
