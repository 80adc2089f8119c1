/** `sim/`: what on a real card is done with a cable, a power switch, or not at all. */

import { MAX_BUFFER_BYTES } from "../src/protocol/descriptor.ts";
import { IcefsError } from "../src/base/errors.ts";
import { attempt, type Task } from "../src/base/task.ts";
import { awaitResetEnd, triggerReset } from "../src/driver/reset.ts";
import { setLink } from "../src/card/handlers/link.ts";
import { parseLogRate } from "../src/card/log.ts";
import type { Port } from "../src/machine/machine.ts";
import { attribute, oneOf } from "./attribute.ts";
import { liveLog } from "./fwlog.ts";
import { directory, type DirectoryNode, type FileNode } from "./node.ts";

const RESETS = ["pfr", "corer", "globr", "empr", "power"] as const;

function eventFile({ card, siblings }: Port): FileNode {
  return {
    kind: "file",
    mode: 0o200,
    open: () => ({
      write(data) {
        if (data.length > MAX_BUFFER_BYTES) {
          throw new IcefsError(
            "EINVAL",
            `an event has 1 to ${MAX_BUFFER_BYTES} bytes, not ${data.length}`,
          );
        }
        if (!liveLog(siblings[0])) {
          throw new IcefsError("ENODEV", "function 0 has no firmware log to take an event");
        }
        if (!card.log.postEvent(0, data)) {
          throw new IcefsError("EBUSY", "the receive queue is full or shut down");
        }
        return data.length;
      },
    }),
  };
}

/** The slot loses power, so the host takes every function away and then finds it anew. */
function* powerCycle({ card, siblings, device }: Port): Task {
  for (const sibling of siblings) yield* sibling.unbind();
  card.reset("power");
  yield* awaitResetEnd(device.bus);
  let failure: IcefsError | void = undefined;
  for (const sibling of siblings) failure = (yield* attempt(sibling.bind())) ?? failure;
  if (failure) throw failure;
}

/** Ends when every function of the card is back. */
function* reset(port: Port, kind: typeof RESETS[number]): Task {
  const { card, device, siblings } = port;
  const affected = kind === "pfr" ? [device] : siblings;
  if (card.isResetting || affected.some((sibling) => sibling.isChanging)) {
    throw new IcefsError(
      "EBUSY",
      "a reset, bind or unbind is in progress; try again when it has ended",
    );
  }
  if (kind === "power") return yield* powerCycle(port);
  if (kind === "empr") card.reset(kind);
  else yield* device.driver?.reset(kind) ?? triggerReset(device.bus, kind);
  yield* awaitResetEnd(device.bus);
  for (const { driver } of affected) if (driver) yield* driver.waitForReset(60);
}

export function simDirectory(port: Port): DirectoryNode {
  const { card, device } = port;
  const { faults } = card.functions[device.pf];
  return directory({
    event: () => eventFile(port),
    fail: () =>
      attribute(device, { read: () => faults.describe(), write: (text) => faults.apply(text) }),
    log_rate: () =>
      attribute(device, {
        read: () => `${card.log.rate}\n`,
        write: (text) => void (card.log.rate = parseLogRate(text)),
      }),
    link: () =>
      attribute(device, {
        read: () => card.functions[device.pf].linkUp ? "up\n" : "down\n",
        write(text) {
          const up = oneOf(text, ["up", "down"]) === "up";
          card.scheduler.run(() => setLink(card, device.pf, up));
        },
      }),
    reset: () => attribute(device, { write: (text) => reset(port, oneOf(text, RESETS)) }),
    driver: () =>
      attribute(device, {
        read: () => device.driver ? "bound\n" : "unbound\n",
        write: (text) =>
          oneOf(text, ["bound", "unbound"]) === "bound" ? device.bind() : device.unbind(),
      }),
  });
}
