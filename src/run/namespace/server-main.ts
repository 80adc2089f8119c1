/** The server beside the command of `icefs run`. */

import { failureStatus } from "../../os/output.ts";
import { serveSandbox } from "./server.ts";

await serveSandbox(JSON.parse(Deno.args[0]), failureStatus);
Deno.exit();
