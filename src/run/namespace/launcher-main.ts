/** Runs inside the namespaces of `icefs run`: `launcher SOCKET NAMESPACE COMMAND...`. */

import { failureStatus } from "../../os/output.ts";
import { launch } from "./launcher.ts";

const [socket, namespace, ...command] = Deno.args;
try {
  Deno.exitCode = launch(command, { socket: Number(socket), namespace: Number(namespace) });
} catch (error) {
  Deno.exitCode = failureStatus(error);
}
Deno.exit();
