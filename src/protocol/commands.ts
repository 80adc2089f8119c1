/** Every feature's commands in one table. */

import type { CommandDeclaration, Commands } from "./command.ts";
import { DDP_COMMANDS } from "./ddp.ts";
import { FIRMWARE_COMMANDS } from "./firmware.ts";
import { LOCK_COMMANDS } from "./locks.ts";
import { LOG_COMMANDS } from "./log.ts";
import { NVM_COMMANDS } from "./nvm.ts";
import { PORT_COMMANDS } from "./port/mod.ts";
import { SCHEDULER_COMMANDS } from "./scheduler/mod.ts";
import { SWITCH_COMMANDS } from "./switch/mod.ts";

const TABLES = [
  FIRMWARE_COMMANDS,
  LOCK_COMMANDS,
  NVM_COMMANDS,
  DDP_COMMANDS,
  LOG_COMMANDS,
  ...PORT_COMMANDS,
  ...SWITCH_COMMANDS,
  ...SCHEDULER_COMMANDS,
];

type NamesIn<Table> = Table extends Commands ? keyof Table : never;
export type CommandName = NamesIn<typeof TABLES[number]>;

interface NamedCommand extends CommandDeclaration {
  readonly name: CommandName;
}

const named: NamedCommand[] = [];
for (const table of TABLES as Commands[]) {
  for (const name in table) named.push({ name: name as CommandName, ...table[name] });
}
named.sort((a, b) => a.opcode - b.opcode);

/** By opcode, in rising order. */
export const COMMANDS: ReadonlyMap<number, NamedCommand> = new Map(
  named.map((command) => [command.opcode, command]),
);

export const OPCODE = Object.fromEntries(
  named.map(({ name, opcode }) => [name, opcode]),
) as Readonly<Record<CommandName, number>>;

export function opcodeName(opcode: number): string {
  return COMMANDS.get(opcode)?.name ?? "unknown";
}
