/** Runs inside the user namespace of `icefs run`: `launcher ORDER COMMAND...`. */

import { failureStatus } from "../../os/output.ts";
import { launch } from "./launcher.ts";

const [order, ...command] = Deno.args;
try {
  Deno.exitCode = launch(command, JSON.parse(order));
} catch (error) {
  Deno.exitCode = failureStatus(error);
}
Deno.exit();
