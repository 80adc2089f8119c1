/** Answers poll, select and epoll, and wakes those who wait in them. */

import type { DeviceHandle } from "../node.ts";
import type { Libfuse } from "./libfuse.ts";
import type { Request } from "./replies.ts";

/** POLLIN with POLLRDNORM, and POLLOUT with POLLWRNORM. */
const READABLE = 0x41;
const WRITABLE = 0x104;

export class Polls {
  readonly #fuse: Libfuse;
  /** What ends each wait. One wake-up serves all who poll an open file. */
  readonly #waits = new Map<DeviceHandle, () => void>();

  constructor(fuse: Libfuse) {
    this.#fuse = fuse;
  }

  /** A file that is no device is always ready. `poller` is there if the caller would wait. */
  answer(request: Request, device: DeviceHandle | undefined, poller: Deno.PointerValue): void {
    if (poller && device) this.#wakeAtChange(device, poller);
    else if (poller) this.#fuse.fuse_pollhandle_destroy(poller);
    const events = !device ? READABLE | WRITABLE : device.isReadable() ? READABLE : 0;
    this.#fuse.fuse_reply_poll(request, events);
  }

  forget(device: DeviceHandle): void {
    this.#waits.get(device)?.();
    this.#waits.delete(device);
  }

  /** The wait outlasts a wake-up, since an edge-triggered epoll may not ask again before the next. */
  #wakeAtChange(device: DeviceHandle, poller: Deno.PointerObject): void {
    this.forget(device);
    const stopListening = device.changed.listen(() => this.#fuse.fuse_lowlevel_notify_poll(poller));
    this.#waits.set(device, () => {
      stopListening();
      this.#fuse.fuse_pollhandle_destroy(poller);
    });
  }
}
