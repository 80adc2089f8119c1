/** The server beside the command of `icefs run`: `server CALLER'S-PID`. */

import { failureStatus } from "../../os/output.ts";
import { acceptCaller } from "./meeting.ts";
import { serveSandbox } from "./server.ts";

try {
  const socket = acceptCaller(Number(Deno.args[0]));
  if (socket !== undefined) await serveSandbox(socket);
} catch (error) {
  Deno.exitCode = failureStatus(error);
}
Deno.exit();
