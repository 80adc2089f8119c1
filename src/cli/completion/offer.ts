/** What may come next on a command line, by the definitions of the commands. */

import type { Argument, Command, Option } from "commander";
import { type Candidate, type Values, valuesOf } from "./values.ts";

/** `commandAt` is the number of the word that starts a command of the user's, `icefs` being 0. */
type Offer = Values | { commandAt: number };

/** How far the finished words lead. */
interface Place {
  command: Command;
  operands: number;
  optionsEnded: boolean;
  /** The option whose value comes next. */
  option?: Option;
}

function optionsOf(command: Command): Option[] {
  return command.createHelp().visibleOptions(command);
}

function subcommandsOf(command: Command): Command[] {
  return command.createHelp().visibleCommands(command);
}

function findOption(command: Command, flag: string): Option | undefined {
  return optionsOf(command).find(({ long, short }) => flag === long || flag === short);
}

function nextArgument({ command, operands }: Place): Argument | undefined {
  const last = command.registeredArguments.at(-1);
  return command.registeredArguments[operands] ?? (last?.variadic ? last : undefined);
}

function isOption({ optionsEnded }: Place, word: string): boolean {
  return !optionsEnded && word.startsWith("-");
}

function startsCommand(place: Place, word: string): boolean {
  return !place.option && !isOption(place, word) && nextArgument(place)?.name() === "command";
}

function after(place: Place, word: string): Place {
  const { command } = place;
  if (place.option) return { ...place, option: undefined };
  if (isOption(place, word) && word !== "-") {
    const option = findOption(command, word);
    return { ...place, optionsEnded: word === "--", option: option?.required ? option : undefined };
  }
  // `help` is followed by the same names as the command that it belongs to.
  if (word === "help" && command.commands.length > 0) return place;
  const subcommand = command.commands.find((one) => one.name() === word);
  return subcommand
    ? { ...place, command: subcommand }
    : { ...place, operands: place.operands + 1 };
}

async function valuesAt(place: Place, word: string): Promise<Values> {
  const { command, option } = place;
  if (option) return await valuesOf(option, word);
  if (isOption(place, word) && word.includes("=")) {
    const flag = word.slice(0, word.indexOf("="));
    const named = findOption(command, flag);
    const values = named?.required ? await valuesOf(named, word.slice(flag.length + 1)) : [];
    if (typeof values === "string") return values;
    return values.map((value) => ({ ...value, word: `${flag}=${value.word}` }));
  }
  const argument = nextArgument(place);
  if (!isOption(place, word)) {
    if (argument) return await valuesOf(argument, word);
    if (command.commands.length > 0) {
      return subcommandsOf(command).map((one) => ({
        word: one.name(),
        meaning: one.description(),
      }));
    }
  }
  return optionsOf(command).map((one): Candidate => ({
    word: one.long ?? one.short!,
    meaning: one.description,
  }));
}

/** `words` are those after `icefs`. The last is being typed, and may be empty. */
export async function offerFor(program: Command, words: readonly string[]): Promise<Offer> {
  let place: Place = { command: program, operands: 0, optionsEnded: false };
  for (const [i, word] of words.entries()) {
    if (startsCommand(place, word)) return { commandAt: i + 1 };
    if (i < words.length - 1) place = after(place, word);
  }
  const typed = words.at(-1) ?? "";
  const values = await valuesAt(place, typed);
  return typeof values === "string" ? values : values.filter(({ word }) => word.startsWith(typed));
}
