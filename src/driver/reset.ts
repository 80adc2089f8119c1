/** Resets as the registers show them. */

import type { Bus } from "../protocol/bus.ts";
import { PF_RESET, RESET_REGISTER, RESET_STATE_MASK, RESET_TRIGGER } from "../protocol/resets.ts";
import { IcefsError } from "../base/errors.ts";
import { sleep, type Task } from "../base/task.ts";

export type DriverReset = "pfr" | "corer" | "globr";

const TIMEOUT_MS = 5300;

export function isCardResetting(bus: Bus): boolean {
  return (bus.read(RESET_REGISTER.GLGEN_RSTAT) & RESET_STATE_MASK) !== 0;
}

function* poll(everyMs: number, isBusy: () => boolean): Task {
  for (let waitedMs = 0; isBusy(); waitedMs += everyMs) {
    if (waitedMs >= TIMEOUT_MS) throw new IcefsError("EIO", "the reset did not end");
    yield* sleep(everyMs);
  }
}

export function awaitResetEnd(bus: Bus): Task {
  return poll(100, () => isCardResetting(bus));
}

/** Starts a reset and waits for its end. A reset of the whole card does for a function's too. */
export function* triggerReset(bus: Bus, kind: DriverReset): Task {
  if (kind !== "pfr") {
    bus.write(
      RESET_REGISTER.GLGEN_RTRIG,
      kind === "corer" ? RESET_TRIGGER.CORER : RESET_TRIGGER.GLOBR,
    );
  } else if (!isCardResetting(bus)) {
    bus.write(RESET_REGISTER.PFGEN_CTRL, PF_RESET);
    yield* poll(5, () => (bus.read(RESET_REGISTER.PFGEN_CTRL) & PF_RESET) !== 0);
  }
  yield* awaitResetEnd(bus);
}
