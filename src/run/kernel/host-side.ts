/** The host's part in `sim/`, where the driver is Linux's own: what an operator would do in /sys. */

import { IcefsError } from "../../base/errors.ts";
import type { Scheduler } from "../../base/scheduler.ts";
import { attempt, sleep, type Task } from "../../base/task.ts";
import type { Card } from "../../card/card.ts";
import type { HostSide, Reset } from "../../machine/host-side.ts";
import {
  Attributes,
  encodeMessage,
  GENERIC_HEADER,
  MESSAGE_HEADER,
  stringAttribute,
} from "../../netlink/messages.ts";
import { writeFile } from "./files.ts";
import type { Line } from "./line.ts";

const DRIVER = "/sys/bus/pci/drivers/ice";
const NETLINK_GENERIC = 16;
const REQUEST_FLAG = 1;
const CONTROLLER = { FAMILY: 0x10, GET_FAMILY: 3, FAMILY_ID: 1, FAMILY_NAME: 2 } as const;
const DEVLINK = { INFO_GET: 51, BUS_NAME: 1, DEV_NAME: 2 } as const;
const CHECK_MS = 5;
/** devlink waits 10 s for a reset's end each time. */
const RECOVERY_TRIES = 6;

function* exists(line: Line, path: string): Task<boolean> {
  return !((yield* attempt(line.ask({ words: ["find", path] }))) instanceof IcefsError);
}

export function isBound(line: Line, address: string): Task<boolean> {
  return exists(line, `${DRIVER}/${address}`);
}

/** For all functions of one card. */
export class GuestSide {
  readonly #card: Card;
  readonly #line: Line;
  readonly #scheduler: Scheduler;
  #isChanging = false;

  constructor(card: Card, { line, scheduler }: { line: Line; scheduler: Scheduler }) {
    this.#card = card;
    this.#line = line;
    this.#scheduler = scheduler;
  }

  of(pf: number): HostSide {
    return {
      scheduler: this.#scheduler,
      isBound: () => this.#isBound(pf),
      bind: () => this.#alone(this.#bind(pf)),
      unbind: () => this.#alone(this.#unbind(pf)),
      reset: (kind) => this.#alone(this.#reset(pf, kind)),
      // Only the driver knows.
      takesLogEvents: () => true,
    };
  }

  #address(pf: number): string {
    return `${this.#card.slot}.${pf}`;
  }

  *#alone(task: Task): Task {
    if (this.#isChanging || this.#card.resets.underWay) {
      throw new IcefsError(
        "EBUSY",
        "a reset, bind or unbind is in progress; try again when it has ended",
      );
    }
    this.#isChanging = true;
    try {
      yield* task;
    } finally {
      this.#isChanging = false;
    }
  }

  *#write(path: string, text: string): Task {
    yield* this.#line.ask({ ...writeFile(path, text), isSlow: true });
  }

  #exists(path: string): Task<boolean> {
    return exists(this.#line, path);
  }

  #isBound(pf: number): Task<boolean> {
    return isBound(this.#line, this.#address(pf));
  }

  *#bind(pf: number): Task {
    if (yield* this.#isBound(pf)) return;
    if (!(yield* this.#exists(DRIVER))) {
      throw new IcefsError("ENODEV", 'the driver is not loaded; "modprobe ice" binds it');
    }
    yield* this.#write(`${DRIVER}/bind`, this.#address(pf));
  }

  *#unbind(pf: number): Task {
    if (yield* this.#isBound(pf)) yield* this.#write(`${DRIVER}/unbind`, this.#address(pf));
  }

  *#reset(pf: number, kind: Reset): Task {
    const card = this.#card;
    if (kind === "power") return yield* this.#powerCycle();
    if (kind !== "pfr") card.reset(kind);
    // Linux 6.12's ice has no other way to ask for one.
    else yield* this.#write(`/sys/bus/pci/devices/${this.#address(pf)}/reset`, "1");
    while (card.resets.underWay) yield* sleep(CHECK_MS);
    for (const each of kind === "pfr" ? [pf] : card.functions.keys()) {
      if (yield* this.#isBound(each)) yield* this.#awaitRecovery(each);
    }
    // The driver resets its VFs after it has begun to answer again.
    yield* this.#line.ask({ words: ["settle", 0], isSlow: true });
  }

  *#powerCycle(): Task {
    const card = this.#card;
    for (const pf of card.functions.keys()) {
      // The port above goes too where there is one, so that its window can change.
      for (const path of ["../remove", "remove"]) {
        const file = `/sys/bus/pci/devices/${this.#address(pf)}/${path}`;
        if (yield* this.#exists(file)) yield* this.#write(file, "1");
      }
    }
    card.reset("power");
    while (card.resets.underWay) yield* sleep(CHECK_MS);
    yield* this.#write("/sys/bus/pci/rescan", "1");
    if (!(yield* this.#exists(DRIVER))) return;
    for (const pf of card.functions.keys()) {
      if (yield* this.#isBound(pf)) continue;
      throw new IcefsError("EIO", `the driver's probe of ${this.#address(pf)} failed: see dmesg`);
    }
  }

  /** A request for the versions is the one that waits until the driver has rebuilt. */
  *#awaitRecovery(pf: number): Task {
    const family = yield* this.#askNetlink(CONTROLLER.FAMILY, CONTROLLER.GET_FAMILY, [
      stringAttribute(CONTROLLER.FAMILY_NAME, "devlink"),
    ]);
    for (let tries = 0; tries < RECOVERY_TRIES; tries++) {
      const info = yield* attempt(this.#askNetlink(
        family.uint(CONTROLLER.FAMILY_ID, 2)!,
        DEVLINK.INFO_GET,
        [
          stringAttribute(DEVLINK.BUS_NAME, "pci"),
          stringAttribute(DEVLINK.DEV_NAME, this.#address(pf)),
        ],
      ));
      if (!(info instanceof IcefsError) || info.code !== "EBUSY") return;
    }
    throw new IcefsError("EBUSY", "the driver has not come back from the reset");
  }

  *#askNetlink(type: number, command: number, attributes: Uint8Array[]): Task<Attributes> {
    const data = encodeMessage({ type, flags: REQUEST_FLAG, seq: 1, port: 0 }, [
      GENERIC_HEADER.encode({ command, version: 1 }),
      ...attributes,
    ]);
    const reply = yield* this.#line.ask({
      words: ["netlink", NETLINK_GENERIC],
      data,
      isSlow: true,
    });
    return new Attributes(reply.subarray(MESSAGE_HEADER.size + GENERIC_HEADER.size));
  }
}
