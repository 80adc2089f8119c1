/** A function's one devlink port, and its eswitch. */

import { ExtackError, IcefsError, NotModelled } from "../../base/errors.ts";
import type { PortState } from "./notifications.ts";

export type EswitchMode = "legacy" | "switchdev";

/** The only one that our driver has. */
export const ESWITCH_MODE: EswitchMode = "legacy";

export function portOf(
  { pf, netdev, ifindex }: { pf: number; netdev: string; ifindex: number },
): PortState {
  return { index: 0, number: pf, isEthernet: true, netdev: { name: netdev, ifindex } };
}

/** What a port looks like on its way: bare, then with its type, then with its interface. */
export function stagesOf(port: PortState): [PortState, PortState, PortState] {
  const typed = { ...port, netdev: undefined };
  return [{ ...typed, isEthernet: false }, typed, port];
}

/** On a card too, only the first function has the port options that a split chooses from. */
export function splitPort({ number }: PortState, { undo }: { undo: boolean }): never {
  if (number !== 0 && !undo) throw new ExtackError("EINVAL", "Port cannot be split");
  throw new NotModelled("devlink port split");
}

export function setPortFunction(): never {
  throw new ExtackError("EOPNOTSUPP", "Port doesn't support function attributes");
}

export function addPort(): never {
  throw new ExtackError("EOPNOTSUPP", "ice: SF ports are only supported in eswitch switchdev mode");
}

export function setEswitchMode(mode: EswitchMode): void {
  if (mode !== ESWITCH_MODE) throw new NotModelled(`the eswitch's ${mode} mode`);
}

/** For a port's type and removal, and the eswitch's other settings. */
export function noSuchOperation(): never {
  throw new IcefsError("EOPNOTSUPP", "ice has no such operation");
}
