/** The user namespace in which a run's command is root. */

import { IcefsError } from "../../base/errors.ts";
import { pathOf } from "../../os/program.ts";

/** The words that run what follows them in a new one. */
export function asRoot(): string[] {
  return ["/bin/sh", pathOf(new URL("./as-root.sh", import.meta.url))];
}

/** Throws the reason if there can be none. */
export function checkUserNamespaces(): void {
  const [program, ...args] = asRoot();
  const { success, stderr } = new Deno.Command(program, { args: [...args, "true"] }).outputSync();
  if (success) return;
  throw new IcefsError("EPERM", new TextDecoder().decode(stderr).replace(/^icefs: /, "").trim());
}
