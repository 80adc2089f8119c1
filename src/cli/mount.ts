/** `icefs mount`. */

import { IcefsError } from "../base/errors.ts";
import { takeInput } from "../machine/input.ts";
import { programCommand } from "../os/program.ts";
import { print } from "../os/output.ts";
import type { MountOptions } from "./serve.ts";

/** The server says nothing on its standard output until it has mounted. */
async function startInBackground(folder: string, options: MountOptions): Promise<void> {
  const [program, ...args] = programCommand(new URL("./mount-server.ts", import.meta.url), [
    JSON.stringify({ folder, options }),
  ]);
  const passInput = takeInput(options);
  const server = new Deno.Command(program, {
    args,
    stdin: "piped",
    stdout: "piped",
    stderr: "inherit",
    detached: true,
  }).spawn();
  await passInput(server);
  const { value: banner } = await server.stdout.getReader().read();
  if (!banner) {
    const { code, signal } = await server.status;
    if (signal) {
      throw new IcefsError("EIO", `the server was ended by ${signal} before it had mounted`);
    }
    Deno.exit(code);
  }
  server.unref();
  // This waits for the server's first answer.
  Deno.statSync(folder);
  print(banner);
}

export async function mount(folder: string, options: MountOptions): Promise<void> {
  if (options.background) await startInBackground(folder, options);
  else await (await import("./serve.ts")).serve(folder, options, print);
}
