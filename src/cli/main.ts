/** The command line. `commands/` defines each command, whose code is loaded only when it runs. */

import { CommanderError } from "commander";
import { failureStatus } from "../os/output.ts";
import { defineProgram } from "./program.ts";

try {
  await defineProgram().parseAsync(Deno.args, { from: "user" });
} catch (error) {
  Deno.exitCode = error instanceof CommanderError ? error.exitCode && 2 : failureStatus(error);
}
Deno.exit();
