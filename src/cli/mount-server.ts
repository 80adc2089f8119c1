/** The server behind `icefs mount --background`. */

import { failureStatus, print } from "../os/output.ts";
import { serve } from "./serve.ts";
import { copiesOf, inheritedFds, isSeekable, silence } from "../os/descriptors.ts";

const inherited = inheritedFds();

/** Whoever reads a pipe waits for its end, so only a terminal or a file goes on getting our help. */
function letGoOfCaller(banner: string): void {
  Deno.chdir("/");
  silence(0, ...inherited);
  if (!Deno.stderr.isTerminal() && !isSeekable(2)) silence(...copiesOf(2));
  print(banner);
  silence(...copiesOf(1));
}

try {
  const { folder, options } = JSON.parse(Deno.args[0]);
  await serve(folder, options, letGoOfCaller);
} catch (error) {
  Deno.exitCode = failureStatus(error);
}
Deno.exit();
