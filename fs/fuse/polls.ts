/** Answers poll, select and epoll, and wakes those who wait in them. */

import { uintBytes } from "../../src/base/bytes.ts";
import type { DeviceHandle } from "../node.ts";
import type { Connection } from "./connection.ts";
import { NOTIFY } from "./protocol.ts";

/** POLLIN with POLLRDNORM, and POLLOUT with POLLWRNORM. */
const READABLE = 0x41;
const WRITABLE = 0x104;

export class Polls {
  readonly #connection: Connection;
  /** What ends each wait. One wake-up serves all who poll an open file. */
  readonly #waits = new Map<DeviceHandle, () => void>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** A file that is no device is always ready. `poller` is there if the caller would wait. */
  answer(id: number, device: DeviceHandle | undefined, poller: number | undefined): void {
    if (device && poller !== undefined) this.#wakeAtChange(device, poller);
    const events = !device ? READABLE | WRITABLE : device.isReadable() ? READABLE : 0;
    this.#connection.replyNumber(id, events);
  }

  forget(device: DeviceHandle): void {
    this.#waits.get(device)?.();
    this.#waits.delete(device);
  }

  /** The wait outlasts a wake-up, since an edge-triggered epoll may not ask again before the next. */
  #wakeAtChange(device: DeviceHandle, poller: number): void {
    this.forget(device);
    const wake = (): void => this.#connection.notify(NOTIFY.POLL, uintBytes(8, poller));
    this.#waits.set(device, device.changed.listen(wake));
  }
}
