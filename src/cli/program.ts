/** All commands. Help, completions and the man page are made from this. */

import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { print, warn } from "../os/output.ts";
import { examples } from "./commands/arguments.ts";
import { defineCapture } from "./commands/capture.ts";
import { defineCompletion } from "./commands/completion.ts";
import { defineDecode } from "./commands/decode.ts";
import { defineFaults } from "./commands/faults.ts";
import { defineFirmware } from "./commands/firmware.ts";
import { defineInspect } from "./commands/inspect.ts";
import { defineKernel } from "./commands/kernel.ts";
import { defineModels } from "./commands/models.ts";
import { defineMount } from "./commands/mount.ts";
import { defineRun } from "./commands/run.ts";
import { defineSweep } from "./commands/sweep.ts";
import { refuseMangledWords } from "./utf8-words.ts";

export function defineProgram(): Command {
  const program = new Command("icefs")
    .description("An Intel E810 network card in software, for testing scripts.")
    .version(manifest.version)
    .enablePositionalOptions()
    .exitOverride()
    .hook("preAction", (_, command) => refuseMangledWords(command))
    .configureOutput({
      writeOut: print,
      outputError: (text) => warn(text.trim().replace(/^error: /, "").replace(/\s*\n\s*/g, " ")),
    })
    .addHelpText(
      "after",
      examples(
        "icefs run -- devlink dev info",
        "icefs sweep -- ./update.sh",
        "icefs mount mnt --background",
        "icefs help mount",
      ),
    );

  defineMount(program);
  defineRun(program);
  defineSweep(program);
  defineCapture(program);
  defineDecode(program);
  defineFirmware(program);
  defineInspect(program);
  defineModels(program);
  defineFaults(program);
  defineKernel(program);
  defineCompletion(program);
  return program;
}
