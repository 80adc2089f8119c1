/** The host's part in `sim/`, where the driver is our own. */

import { IcefsError } from "../base/errors.ts";
import { attempt, type Task } from "../base/task.ts";
import type { Card } from "../card/card.ts";
import type { Driver } from "../driver/driver.ts";
import type { PciFunction } from "../driver/function.ts";
import { awaitResetEnd, triggerReset } from "../driver/reset.ts";
import type { HostSide, Reset } from "./host-side.ts";

interface Siblings {
  readonly device: PciFunction<Driver>;
  readonly card: Card;
  readonly siblings: readonly PciFunction<Driver>[];
}

/** The slot loses power, so the host takes every function away and then finds it anew. */
function* powerCycle({ card, siblings, device }: Siblings): Task {
  for (const sibling of siblings) yield* sibling.unbind();
  card.reset("power");
  yield* awaitResetEnd(device.bus);
  for (const sibling of siblings) sibling.enumerate();
  let failure: IcefsError | void = undefined;
  for (const sibling of siblings) failure = (yield* attempt(sibling.bind())) ?? failure;
  if (failure) throw failure;
}

/** Ends when every function of the card is back. */
function* reset(functions: Siblings, kind: Reset): Task {
  const { card, device, siblings } = functions;
  const affected = kind === "pfr" ? [device] : siblings;
  if (card.resets.underWay || affected.some((sibling) => sibling.isChanging)) {
    throw new IcefsError(
      "EBUSY",
      "a reset, bind or unbind is in progress; try again when it has ended",
    );
  }
  if (kind === "power") return yield* powerCycle(functions);
  if (kind !== "pfr") card.reset(kind);
  else yield* device.driver?.reset(kind) ?? triggerReset(device.bus, kind);
  yield* awaitResetEnd(device.bus);
  for (const { driver } of affected) if (driver) yield* driver.waitForReset(60);
}

/** For a host that outlives a card's power loss. What was under way fails first. */
export function restorePowerAtOnce(functions: Siblings): void {
  const { scheduler, powerLost } = functions.card;
  powerLost.listen(() => scheduler.detach(attempt(powerCycle(functions))));
}

export function ownHostSide(functions: Siblings): HostSide {
  const { device, siblings: [first] } = functions;
  return {
    scheduler: device.scheduler,
    isBound: () => device.driver !== undefined,
    bind: () => device.bind(),
    unbind: () => device.unbind(),
    reset: (kind) => reset(functions, kind),
    takesLogEvents: () => !!first.driver?.hasNetdev && first.driver.hw.fwlog?.ring !== undefined,
  };
}
