/** One virtual function, as the bus shows it. Its PF's driver decides which queues it has. */

import { NO_BYTES, uintBytes } from "../../../../base/bytes.ts";
import { OPCODE } from "../../../../protocol/commands.ts";
import { QUEUE_LENGTH } from "../../../../protocol/control-queues.ts";
import { type AdminEvent, type Command, STATUS } from "../../../../protocol/descriptor.ts";
import {
  PER_VF,
  QUEUE_BASE,
  VF_MAILBOX,
  VF_REGISTER,
  VF_STATE,
} from "../../../../protocol/switch/vf.ts";
import { ControlQueues, queueRegisters } from "../../../control-queues.ts";
import type { Services } from "../../../feature.ts";
import { indexIn } from "../../../feature-set.ts";
import { Endpoint } from "../../../pci/endpoint.ts";
import { vfsOf } from "../queue-users.ts";
import { ringDoorbell } from "../packets/transmit.ts";
import { receiveQueues } from "../receive-queues.ts";
import { transmitQueues } from "../transmit-queues.ts";
import { trouble } from "../trouble.ts";
import { vfCapabilities } from "./config.ts";

const MAILBOX_REGISTERS = queueRegisters(VF_MAILBOX);
const MAILBOX_VECTOR = 0;

export class VirtualFunction extends Endpoint {
  readonly mailbox: ControlQueues;
  /** How far its reset has come. The PF's driver sets the last step. */
  state: number = VF_STATE.RESETTING;
  readonly #card: Services;
  readonly #pf: number;
  /** Among its PF's. */
  readonly #number: number;
  readonly #onFlr: () => void;

  constructor(
    card: Services,
    { pf, number, onFlr }: { pf: number; number: number; onFlr(): void },
  ) {
    super(card.scheduler, 1 + VF_REGISTER.DYN_CTLN.count);
    this.#card = card;
    this.#pf = pf;
    this.#number = number;
    this.#onFlr = onFlr;
    this.mailbox = new ControlQueues({
      dma: (address, length) => this.dma(address, length),
      interrupt: () => this.interrupts.raise(MAILBOX_VECTOR),
      execute: (command, complete) => complete({ status: this.#execute(command) }),
    });
    this.configure({ keep: false });
  }

  /** Lays out configuration space. Without `keep`, all that the host has set is lost. */
  configure({ keep }: { keep: boolean }): void {
    const vectors = this.#ofPf(PER_VF.VPINT_ALLOC_PCI);
    const onFlr = (): void => {
      this.reset();
      this.configure({ keep: false });
      this.#onFlr();
    };
    this.configSpace.build(vfCapabilities(this.#card, { vectors, onFlr }), { keep });
    if (!keep) this.interrupts.reset();
  }

  /** Stops its mailbox and queues. Its driver learns of it from the mailbox's registers. */
  reset(): void {
    const card = this.#card;
    const pf = this.#pf;
    this.state = VF_STATE.RESETTING;
    this.mailbox.disable();
    card.peek(transmitQueues)?.halt(pf, vfsOf(card, pf).first + this.#number);
    for (let i = 0, queue; (queue = this.#queue("receive", i)) !== undefined; i++) {
      card.peek(receiveQueues)?.stop(pf, queue);
    }
    card.peek(trouble)?.recover(pf, this.#number);
    card.log.write("xlr", "normal", `PF ${pf}: VF ${this.#number} reset`);
  }

  /** Returns the status for the PF's command. */
  receive(message: Command): number {
    const length = this.mailbox.read({ ring: "receive", field: "length" });
    if (!(length & QUEUE_LENGTH.ENABLE)) return STATUS.ENOSYS;
    return this.mailbox.post(eventOf(message, STATUS.OK)) ? STATUS.OK : STATUS.ENOSPC;
  }

  #execute(command: Command): number {
    if (command.opcode === OPCODE.q_shutdown) return STATUS.OK;
    if (command.opcode !== OPCODE.send_msg_to_pf) return STATUS.EPERM;
    // The card names the sender, so that one VF cannot speak for another.
    const event = eventOf(command, this.#number);
    return this.#card.functions[this.#pf].post(event, "mailbox") ? STATUS.OK : STATUS.ENOSPC;
  }

  protected readRegister(register: number): number {
    const place = MAILBOX_REGISTERS.get(register);
    if (place) return this.mailbox.read(place);
    return register === VF_REGISTER.RSTAT.at ? this.state : 0;
  }

  protected writeRegister(register: number, value: number): void {
    const card = this.#card;
    const place = MAILBOX_REGISTERS.get(register);
    const vector = indexIn(VF_REGISTER.DYN_CTLN, register) + 1;
    const receiving = this.#queue("receive", indexIn(VF_REGISTER.QRX_TAIL, register));
    const sending = this.#queue("transmit", indexIn(VF_REGISTER.QTX_TAIL, register));
    if (place) this.mailbox.write(place, value);
    else if (vector > 0 || register === VF_REGISTER.DYN_CTL0.at) {
      this.interrupts.control(vector, value);
    } else if (receiving !== undefined) card.use(receiveQueues).setTail(this.#pf, receiving, value);
    else if (sending !== undefined) {
      const queue = card.peek(transmitQueues)?.of[this.#pf].get(sending);
      if (queue) ringDoorbell(card, queue, value);
    }
  }

  /** The PF's number for one of this VF's queues; none if it has no such queue. */
  #queue(way: "receive" | "transmit", index: number): number | undefined {
    const [enabled, base] = way === "receive"
      ? [PER_VF.VPLAN_RXQ_MAPENA, PER_VF.VPLAN_RX_QBASE]
      : [PER_VF.VPLAN_TXQ_MAPENA, PER_VF.VPLAN_TX_QBASE];
    // A driver takes the queues away by writing 0, which would otherwise name its own first one.
    if (index < 0 || !(this.#ofPf(enabled) & 1) || this.#ofPf(base) === 0) return undefined;
    const { first, last } = QUEUE_BASE.decode(uintBytes(QUEUE_BASE.size, this.#ofPf(base)));
    return index <= last ? first + index : undefined;
  }

  #ofPf(row: number): number {
    return this.#card.functions[this.#pf].stored(row, this.#number);
  }
}

function eventOf({ buffer = NO_BYTES, ...command }: Command, status: number): AdminEvent {
  return { ...command, status, data: buffer };
}
