/** `sim/`: what on a real card is done with a cable, a power switch, or not at all. */

import { IcefsError } from "../src/base/errors.ts";
import type { Task } from "../src/base/task.ts";
import { oneOf } from "../src/base/words.ts";
import { type Card, CONTROL_NAMES } from "../src/card/card.ts";
import { type HostSide, RESETS } from "../src/machine/host-side.ts";
import { MAX_BUFFER_BYTES } from "../src/protocol/descriptor.ts";
import { attribute } from "./attribute.ts";
import { directory, type DirectoryNode, entriesFor, type FileNode } from "./node.ts";

function eventFile(card: Card, host: HostSide): FileNode {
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
        if (!host.takesLogEvents()) {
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

function* binding(host: HostSide): Task<string> {
  const bound = host.isBound();
  return (typeof bound === "boolean" ? bound : yield* bound) ? "bound\n" : "unbound\n";
}

export function simDirectory(
  { card, pf }: { card: Card; pf: number },
  host: HostSide,
): DirectoryNode {
  return directory({
    ...entriesFor(CONTROL_NAMES, (name) => () =>
      attribute(host, {
        read: () => card.readControl(name, pf),
        write: (_, bytes) => card.writeControl(name, { pf, bytes }),
      })),
    event: () => eventFile(card, host),
    reset: () => attribute(host, { write: (text) => host.reset(oneOf(text, RESETS)) }),
    driver: () =>
      attribute(host, {
        read: () => binding(host),
        write: (text) =>
          oneOf(text, ["bound", "unbound"]) === "bound" ? host.bind() : host.unbind(),
      }),
  });
}
