/** For a run whose first process is not in the user namespace: `launcher ORDER COMMAND...`. */

import { launch } from "./launcher.ts";

const [order, ...command] = Deno.args;
Deno.exit(launch(command, JSON.parse(order)));
