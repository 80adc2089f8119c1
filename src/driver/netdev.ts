/** The interface's link: what is known of it, and what has been said of it. */

import { IcefsError } from "../base/errors.ts";
import { attempt, onFailure, orElse, type Task } from "../base/task.ts";
import type { PciFunction } from "./function.ts";
import {
  announceModule,
  enableLinkEvents,
  type Link,
  linkMessages,
  type LinkSource,
  readLink,
} from "./link.ts";

interface Owner {
  readonly device: Pick<PciFunction, "log" | "netdev">;
  readonly hw: LinkSource & { link: Link };
}

export class Netdev {
  /** A rebuild has failed. Not even a reload brings back the link and the events: a bind does. */
  needsRestart = false;
  readonly #owner: Owner;
  #saidUp = false;

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  /** Only a probe does this. */
  *initLink(): Task {
    const { hw, device: { log } } = this.#owner;
    if (yield* attempt(enableLinkEvents(hw))) log.err("ice_init_link_events failed: -5");
    const link = yield* attempt(readLink(hw, { events: true }));
    if (link instanceof IcefsError) log.err(`ice_update_link_info failed: -${link.errno}`);
    else hw.link = link;
  }

  /** Sets the interface up, which on Linux is left to its owner. */
  *open(): Task {
    const { hw, device: { log, netdev } } = this.#owner;
    if (this.needsRestart) {
      log.netdevErr(netdev, "driver needs to be unloaded and reloaded");
      throw new IcefsError("EIO", "the driver did not come back from a reset");
    }
    hw.link = yield* onFailure(readLink(hw, { events: true }), (error) => {
      log.netdevErr(netdev, `Failed to get link info, error -${error.errno}`);
      return error;
    });
    announceModule(hw, netdev);
    // A line about the link in `kmsg` always means that it has changed.
    if (hw.link.up) yield* this.#announce((text) => log.dmesgOnly(netdev, text));
  }

  *handleEvent(reported: Link): Task {
    const { hw, device: { log, netdev } } = this.#owner;
    const before = hw.link;
    hw.link = yield* orElse(readLink(hw, { events: true }), reported);
    if (hw.link.up !== before.up) yield* this.#announce((text) => log.netdevInfo(netdev, text));
    if (hw.link.flaw !== before.flaw) announceModule(hw, netdev);
  }

  *#announce(say: (text: string) => void): Task {
    const { hw } = this.#owner;
    if (hw.link.up === this.#saidUp) return;
    this.#saidUp = hw.link.up;
    for (const text of yield* linkMessages(hw)) say(text);
  }
}
