/** A function's state, as the card itself has it: no driver's stale view comes into it. */

import { expected } from "../base/errors.ts";
import type { Card } from "../card/card.ts";
import { pendingModules } from "../card/activation.ts";
import { ddp } from "../card/features/ddp.ts";
import { ports } from "../card/features/port/port.ts";
import { nextPortCount } from "../card/features/port/splits.ts";
import { formatIdentity } from "../formats/ddp.ts";
import { parseImage } from "../formats/flash/banks.ts";
import { describePfa, readPfa } from "../formats/flash/pfa.ts";
import { type Module, MODULES } from "../formats/flash/shadow-ram.ts";
import { ADMINQ, QUEUE_LENGTH } from "../protocol/control-queues.ts";
import type { FunctionState } from "./format.ts";

/** What only the host knows. */
interface HostView {
  interfaceOf(address: string): string;
  isBound(address: string): boolean;
  isInSafeMode(address: string): boolean;
}

/** None for a bank that a dump has left unreadable. */
function pendingVersions({ nvm, model }: Card, module: Module): object | undefined {
  try {
    return parseImage(module, nvm.flash.readBank(module, "inactive"), model).versions;
  } catch (error) {
    expected(error);
  }
}

export function statesOf(card: Card, host: HostView): FunctionState[] {
  const { nvm, log, hasPower } = card;
  const pending = pendingModules(nvm.flash);
  const active = Object.assign({}, ...MODULES.map((module) => nvm.activeVersions(module)));
  const waiting = pending.map((module) => pendingVersions(card, module));
  const loaded = card.peek(ddp)?.downloaded;
  const { serial_number: _, "board.id": _id, ...parameters } = describePfa(
    readPfa(nvm.flash.shadowRam()),
  );
  const shared = {
    running: { ...active, ...loaded && hasPower && formatIdentity(loaded) },
    stored: Object.assign({}, active, ...waiting),
    pending: pending.map(({ name }) => name),
    settings: { ...parameters, ports: String(nextPortCount(card)) },
  };
  return card.functions.map((bus, pf) => {
    const address = `${card.slot}.${pf}`;
    const bound = hasPower && host.isBound(address);
    const { up, reason } = card.use(ports)[pf];
    return {
      address,
      interface: host.interfaceOf(address),
      powered: hasPower,
      bound,
      // A driver that gives up shuts its queues down.
      answering: bound && (bus.read(ADMINQ.send.length) & QUEUE_LENGTH.ENABLE) !== 0,
      safe_mode: bound && host.isInSafeMode(address),
      link: hasPower && (up || reason === "training") ? "up" : "down",
      logging: log.listener === pf && log.settings.toAdminQ,
      ...shared,
    };
  });
}
