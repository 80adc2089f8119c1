/** Joins the cards to a guest: a socket for its accesses, one for their interrupts, and its memory. */

import { codeOfErrno, expected } from "../../../base/errors.ts";
import type { EventLoop } from "../../../os/event-loop.ts";
import { errno, FCNTL, libc, OPEN, POLL } from "../../../os/libc.ts";
import { socketPair } from "../syscalls.ts";
import { PciDevices } from "./device.ts";
import { GuestMemory } from "./guest-memory.ts";
import type { PciCard } from "./hierarchy.ts";
import { brokenProtocol, MAX_INTERRUPTS, MAX_PACKET_BYTES } from "./wire.ts";

/** More than Linux has vectors, so only a guest that makes them up loses any. */
const MAX_WAITING_INTERRUPTS = 0x4000;

interface PciService {
  readonly kernelArguments: string[];
  /** The kernel must get these descriptors under the same numbers. `close` closes them. */
  readonly inherit: number[];
  close(): void;
}

/** Sends MSI messages. One that is raised again while it waits is sent once. */
class InterruptLine {
  readonly #fd: number;
  readonly #loop: EventLoop;
  readonly #waiting = new Set<number>();
  readonly #packet = new Uint32Array(MAX_INTERRUPTS);
  #state: "open" | "held" | "closed" = "open";
  #isFull = false;

  constructor(fd: number, loop: EventLoop) {
    this.#fd = fd;
    this.#loop = loop;
  }

  raise(data: number): void {
    if (this.#waiting.size < MAX_WAITING_INTERRUPTS) this.#waiting.add(data);
    if (this.#state === "open" && !this.#isFull) this.#send();
  }

  /** What `work` raises is sent together, after it. */
  gather<T>(work: () => T): T {
    this.#state = "held";
    const result = work();
    this.#state = "open";
    if (!this.#isFull) this.#send();
    return result;
  }

  close(): void {
    this.#state = "closed";
    this.#loop.unwatch(this.#fd);
  }

  #send(): void {
    while (this.#waiting.size > 0) {
      const messages = this.#waiting.values().take(MAX_INTERRUPTS).toArray();
      this.#packet.set(messages);
      const bytes = BigInt(messages.length * this.#packet.BYTES_PER_ELEMENT);
      if (libc.write(this.#fd, this.#packet, bytes) < 0 && codeOfErrno(errno()) === "EAGAIN") {
        return this.#waitForRoom();
      }
      for (const data of messages) this.#waiting.delete(data);
    }
  }

  #waitForRoom(): void {
    this.#isFull = true;
    this.#loop.watch(this.#fd, POLL.OUT, () => {
      this.#loop.unwatch(this.#fd);
      this.#isFull = false;
      if (this.#state === "open") this.#send();
    });
  }
}

/** `onFailure` is called once if the guest breaks the protocol; it is not served after that. */
export function servePci(
  cards: readonly PciCard[],
  { loop, onFailure }: { loop: EventLoop; onFailure: (message: string) => void },
): PciService {
  const memory = new GuestMemory();
  const [accesses, interrupts] = [socketPair(), socketPair()];
  // We never wait for the guest.
  for (const { ours } of [accesses, interrupts]) libc.fcntl(ours, FCNTL.SET_FL, OPEN.NONBLOCK);
  const line = new InterruptLine(interrupts.ours, loop);
  // With a byte to spare, by which a packet that is too long is known.
  const packet = new Uint8Array(MAX_PACKET_BYTES + 1);
  const room = BigInt(packet.length);
  let [serving, closed] = [true, false];

  function stop(): void {
    serving = false;
    loop.unwatch(accesses.ours);
    line.close();
  }

  function close(): void {
    if (closed) return;
    closed = true;
    stop();
    for (const fd of [accesses, interrupts].flatMap(Object.values)) libc.close(fd);
    memory.close();
  }

  function serveOne(devices: PciDevices): void {
    const length = serving ? libc.read(accesses.ours, packet, room) : -1;
    if (length < 0) return;
    try {
      const reply = line.gather(() => devices.handle(packet.subarray(0, length)));
      if (reply && libc.write(accesses.ours, reply, BigInt(reply.length)) < 0) {
        throw brokenProtocol("it does not take its replies");
      }
    } catch (error) {
      stop();
      onFailure(expected(error).message);
    }
  }

  try {
    const devices = new PciDevices(cards, { memory, interrupt: (data) => line.raise(data) });
    loop.watch(accesses.ours, POLL.IN, () => serveOne(devices));
    const inherit = [accesses.theirs, interrupts.theirs, memory.fd];
    const domains = devices.domains.map(({ number }) => number);
    return {
      kernelArguments: [`icefs_fds=${inherit}`, `icefs.domains=${domains}`],
      inherit,
      close,
    };
  } catch (error) {
    close();
    throw error;
  }
}
