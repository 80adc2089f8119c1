/** Every feature's commands in one table. */

import type { CommandDeclaration } from "./command.ts";
import { DDP_COMMANDS } from "./ddp.ts";
import { FIRMWARE_COMMANDS } from "./firmware.ts";
import { LOCK_COMMANDS } from "./locks.ts";
import { LOG_COMMANDS } from "./log.ts";
import { NVM_COMMANDS } from "./nvm.ts";
import { PORT_COMMANDS } from "./port/mod.ts";
import { SCHEDULER_COMMANDS } from "./scheduler/mod.ts";
import { SWITCH_COMMANDS } from "./switch/mod.ts";

const DECLARED = {
  ...FIRMWARE_COMMANDS,
  ...LOCK_COMMANDS,
  ...NVM_COMMANDS,
  ...DDP_COMMANDS,
  ...LOG_COMMANDS,
  ...PORT_COMMANDS,
  ...SWITCH_COMMANDS,
  ...SCHEDULER_COMMANDS,
};

export type CommandName = keyof typeof DECLARED;

export interface NamedCommand extends CommandDeclaration {
  readonly name: CommandName;
}

/** By opcode, in rising order. */
export const COMMANDS: ReadonlyMap<number, NamedCommand> = new Map(
  Object.entries(DECLARED)
    .map(([name, command]): NamedCommand => ({ ...command, name: name as CommandName }))
    .sort((a, b) => a.opcode - b.opcode)
    .map((command) => [command.opcode, command]),
);

export const OPCODE = Object.fromEntries(
  [...COMMANDS.values()].map(({ name, opcode }) => [name, opcode]),
) as Readonly<Record<CommandName, number>>;

export function opcodeName(opcode: number): string {
  return COMMANDS.get(opcode)?.name ?? "unknown";
}
