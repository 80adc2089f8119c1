/** The options that describe cards. */

import type { Command } from "commander";
import { lowerCase, repeated, setting, wholeNumber } from "./arguments.ts";

/** Call it last: the help then has them in a group of their own, below the command's options. */
export function withCardOptions(command: Command): Command {
  return command.optionsGroup("Card options:")
    .option("--cards <n>", "number of cards, up to 1024 (default: 1)", wholeNumber)
    .option("--ports <n>", "ports on each card, up to 8 (default: the model's)", wholeNumber)
    .option("--model <model>", 'a family, PCI id or adapter from "icefs models" (default: e810)')
    .option(
      "--like <path>",
      "copy the cards that a customer's mail, log or sosreport describes; may be repeated",
      repeated,
    )
    .option(
      "--set <[address/]key=value>",
      "set a version such as fw.psid.api, or a key such as interface or link.speed; may be repeated",
      setting,
    )
    .option(
      "--sim <[address/]name=value>",
      "set a control of sim/ at the start, such as link=down; may be repeated",
      repeated,
    )
    .option(
      "--fail <rule>",
      'make a firmware command fail once the cards are up, such as "nvm_write after 3" (see "icefs faults"); may be repeated',
      repeated,
    )
    .option("--fail-at-boot <rule>", "like --fail, but also during the driver's probe", repeated)
    .option("--flash-image <file>", "boot from a copy of an icefs card's nvm/flash")
    .option("--state <dir>", "keep the cards' flash in this folder between starts")
    .option(
      "--firmware-path <dir>",
      "use this folder as /lib/firmware (default: one with only a built-in DDP package)",
    )
    .option(
      "--log-rate <n|off>",
      "background messages a second in the firmware log (default: 200)",
      (text) => lowerCase(text) === "off" ? "off" : wholeNumber(text),
    )
    .option("--seed <n>", "random seed of the background messages (default: 0)", wholeNumber)
    .option(
      "--timing <instant|real>",
      "whether erases, resets and time-outs take time (default: instant)",
      lowerCase,
    )
    .option("--no-fwlog", "give the cards firmware that cannot log")
    .option("--health-reporters", "add Linux 6.14's devlink health reporters to icefs's driver");
}
