/** A function's one devlink port, and its eswitch. */

import { ExtackError, IcefsError, NotModelled } from "../../base/errors.ts";
import { orElse, type Task } from "../../base/task.ts";
import { OPCODE } from "../../protocol/commands.ts";
import { GET_PORT_OPTIONS, PORT_CHOICE, PORT_OPTION } from "../../protocol/port/board.ts";
import type { Channel } from "../channel.ts";
import type { PortState } from "./notifications.ts";

const MAX_OPTIONS = 16;

export type EswitchMode = "legacy" | "switchdev";

/** The only one that our driver has. */
export const ESWITCH_MODE: EswitchMode = "legacy";

export function portOf(
  { pf, netdev, ifindex }: { pf: number; netdev: string; ifindex: number },
  lanes: number,
): PortState {
  return { index: 0, number: pf, lanes, isEthernet: true, netdev: { name: netdev, ifindex } };
}

/** What a port looks like on its way: bare, then with its type, then with its interface. */
export function stagesOf(port: PortState): [PortState, PortState, PortState] {
  const typed = { ...port, netdev: undefined };
  return [{ ...typed, isEthernet: false }, typed, port];
}

/** The most ports that a split can give. 0 if firmware does not say. */
export function* readLanes(channel: Channel): Task<number> {
  const params = PORT_CHOICE.encode({ portIsValid: 1 });
  const length = MAX_OPTIONS * PORT_OPTION.size;
  const reply = yield* orElse(channel.fetch(OPCODE.get_port_options, length, params), undefined);
  if (!reply) return 0;
  const ports = Array.from(
    { length: GET_PORT_OPTIONS.get(reply.params, "count") % MAX_OPTIONS },
    (_, i) => PORT_OPTION.decode(reply.buffer, i * PORT_OPTION.size).ports,
  );
  return Math.max(0, ...ports);
}

/** Only the kernel's own checks, since a plain run's functions are fixed when it starts. */
export function splitPort({ lanes }: PortState, count: number): never {
  if (lanes === 0) throw new ExtackError("EINVAL", "Port cannot be split");
  if (count < 2 || count > lanes || !Number.isInteger(Math.log2(count))) {
    throw new ExtackError("EINVAL", "Invalid split count");
  }
  unsplitPort();
}

export function unsplitPort(): never {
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
