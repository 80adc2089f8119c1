/** Runs inside the user namespace of a sweep's bench: `launcher ORDER COMMAND...`. */

import { launchTrials } from "./launcher.ts";

launchTrials(JSON.parse(Deno.args[0]));
Deno.exit();
