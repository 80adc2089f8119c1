/** The server beside the command of `icefs run`. */

import { failureStatus } from "../cli/output.ts";
import { serveSandbox } from "../sandbox/server.ts";

await serveSandbox(JSON.parse(Deno.args[0]), failureStatus);
Deno.exit();
