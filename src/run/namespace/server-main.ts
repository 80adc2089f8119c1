/** The server beside the command of `icefs run`: `server CALLER'S-PID`. */

import { failureStatus } from "../../os/output.ts";
import { expectCaller } from "./meeting.ts";

try {
  const accept = expectCaller(Number(Deno.args[0]));
  // Meanwhile the caller sends its order, and mounts.
  const { serveSandbox } = await import("./server.ts");
  const socket = accept();
  if (socket !== undefined) await serveSandbox(socket);
} catch (error) {
  Deno.exitCode = failureStatus(error);
}
Deno.exit();
