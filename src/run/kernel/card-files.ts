/** $ICEFS_CARDS in the guest. Its FUSE messages come over a socket, so the host needs no /dev/fuse. */

import { adminqDirectory } from "../../../fs/adminq.ts";
import { andThen } from "../../../fs/attribute.ts";
import { Session } from "../../../fs/fuse/session.ts";
import {
  changingDirectory,
  directory,
  type DirectoryNode,
  type Entries,
  entriesFor,
  type FileNode,
  whilePresent,
} from "../../../fs/node.ts";
import { simDirectory } from "../../../fs/sim.ts";
import type { Scheduler } from "../../base/scheduler.ts";
import { Job, type Task } from "../../base/task.ts";
import type { Card } from "../../card/card.ts";
import type { Trace } from "../../card/trace.ts";
import { MAX_PORTS } from "../../machine/options.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { GuestSide } from "./host-side.ts";
import type { Line } from "./line.ts";

const QUIET_US = 3000;
const MAX_SETTLE_ROUNDS = 100;

interface Means {
  readonly cards: readonly Card[];
  readonly line: Line;
  readonly scheduler: Scheduler;
}

/** Of all cards, since a cable joins two. */
function total(cards: readonly Card[], count: (stats: Trace["stats"]) => number): number {
  return cards.flatMap((card) => card.functions).reduce(
    (sum, { trace }) => sum + count(trace.stats),
    0,
  );
}

/** Until the driver has sent no command for a moment. */
export function* settle({ cards, line }: Means): Task {
  const commands = (): number => total(cards, (stats) => stats.commands);
  for (let round = 0, before = -1; round < MAX_SETTLE_ROUNDS && commands() !== before; round++) {
    before = commands();
    yield* line.ask({ words: ["settle", QUIET_US], isSlow: true });
  }
}

/** Our own driver has handled an event when the write that caused it returns. So shall Linux's. */
function settling(file: FileNode, means: Means): FileNode {
  const events = (): number => total(means.cards, (stats) => stats.events + stats.log_events);
  return {
    ...file,
    open(options) {
      const handle = file.open(options);
      if (options.nonblocking) return handle;
      return {
        ...handle,
        write(data, position) {
          const before = events();
          const answer = handle.write!(data, position);
          if (answer instanceof Job || events() === before) return answer;
          return means.scheduler.spawn(andThen(settle(means), answer));
        },
      };
    },
  };
}

function functionsOf(card: Card, means: Means): Entries {
  const guest = new GuestSide(card, means);
  function controls(pf: number): DirectoryNode {
    const sim = simDirectory({ card, pf }, guest.of(pf));
    return directory(entriesFor(sim.names(), (name) => () => {
      const node = sim.lookup(name);
      return node?.kind === "file" ? settling(node, means) : node;
    }));
  }
  // A split changes the number of functions.
  return Object.fromEntries(Array.from({ length: MAX_PORTS }, (_, pf) => [
    `${card.slot}.${pf}`,
    whilePresent(
      () => card.functions[pf],
      ({ trace }) =>
        directory({
          sim: () => controls(pf),
          adminq: () => adminqDirectory(trace, { scope: means }),
        }),
    ),
  ]));
}

export function serveCardFiles(
  { fd, loop, ...means }: Means & { fd: number; loop: EventLoop },
): Session {
  return new Session({
    fd,
    loop,
    root: changingDirectory(() =>
      Object.assign({}, ...means.cards.map((card) => functionsOf(card, means)))
    ),
    owner: { uid: 0, gid: 0 },
  });
}
