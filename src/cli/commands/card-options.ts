/** The options that describe cards. */

import type { Command } from "commander";
import { lowerCase, repeated, setting, wholeNumber } from "./arguments.ts";

export function withVersionOptions(command: Command): Command {
  return command
    .option("--model <model>", 'e810 (default), or a family, id or adapter of "icefs models"')
    .option(
      "--like <path>",
      "take cards from a pasted report, a folder or an archive; may be repeated",
      repeated,
    )
    .option(
      "--set <[address/]key=value>",
      "set a version, or a key such as subsystem, interface or link.speed; may be repeated",
      setting,
    );
}

export function withCardOptions(command: Command): Command {
  command
    .option("--cards <n>", "number of cards, up to 1024 (default: 1)", wholeNumber)
    .option("--ports <n>", "ports on each card, up to 8 (default: the model's)", wholeNumber);
  return withVersionOptions(command)
    .option(
      "--sim <[address/]name=value>",
      "write to a file of sim/ at the start; may be repeated",
      repeated,
    )
    .option(
      "--fail <rule>",
      '"[ADDRESS] RULE", in force once the cards are up; see "icefs faults"; may be repeated',
      repeated,
    )
    .option("--fail-at-boot <rule>", "the same, in force before the probe", repeated)
    .option("--flash-image <file>", "boot from a dump of nvm/flash")
    .option("--state <dir>", "keep the flash in this folder")
    .option("--firmware-path <dir>", "stands for /lib/firmware (default: a built-in DDP package)")
    .option(
      "--log-rate <n|off>",
      "background log messages a second (default: 200)",
      (text) => lowerCase(text) === "off" ? "off" : wholeNumber(text),
    )
    .option("--seed <n>", "decides the background log messages (default: 0)", wholeNumber)
    .option("--timing <instant|real>", "with real, erases and resets take a card's time", lowerCase)
    .option("--no-fwlog", "firmware that cannot log")
    .option("--health-reporters", "our driver has Linux 6.14's devlink health reporters");
}
