/** $ICEFS_CARDS in the guest. Its FUSE messages come over a socket, so the host needs no /dev/fuse. */

import { adminqDirectory } from "../../../fs/adminq.ts";
import { Session } from "../../../fs/fuse/session.ts";
import { directory, type Entries } from "../../../fs/node.ts";
import { simDirectory } from "../../../fs/sim.ts";
import { IcefsError } from "../../base/errors.ts";
import type { Scheduler } from "../../base/scheduler.ts";
import type { Card } from "../../card/card.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { GuestSide } from "./host-side.ts";
import type { Line } from "./line.ts";

interface Means {
  readonly line: Line;
  readonly scheduler: Scheduler;
}

function functionsOf(card: Card, means: Means): Entries {
  const guest = new GuestSide(card, means);
  return Object.fromEntries(card.functions.map(({ trace }, pf) => [
    `${card.slot}.${pf}`,
    () =>
      directory({
        sim: () => simDirectory({ card, pf }, guest.of(pf)),
        adminq: () => adminqDirectory(trace, { scope: means }),
      }),
  ]));
}

export function serveCardFiles(
  cards: readonly Card[],
  { fd, loop, ...means }: Means & { fd: number; loop: EventLoop },
): void {
  const session = new Session({
    root: directory(Object.assign({}, ...cards.map((card) => functionsOf(card, means)))),
    owner: { uid: 0, gid: 0 },
    mountOptions: "allow_other",
  });
  if (!session.mount(`/dev/fd/${fd}`)) {
    throw new IcefsError("EIO", "libfuse cannot take over a connection; it needs version 3.3");
  }
  session.serve(loop);
}
