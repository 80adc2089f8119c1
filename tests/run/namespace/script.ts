/** Scripts in a run, each in a folder of its own. */

import assert from "node:assert/strict";
import { lines, sh, tempFolder } from "../../support/shell.ts";

const PRELUDE =
  `A=0000:18:00.0; D=pci/$A; P=$ICEFS_CARDS/$A; B=/sys/bus/pci; K=/lib/firmware/intel/ice/ddp
  why() { { eval "$*" && echo succeeded; } 2>&1 | tail -n 1 | sed 's/.*: //'; }
  rebind() { for step in unbind bind; do for f in 0 1; do echo 0000:18:00.$f >$B/drivers/ice/$step; done; done; }`;

/** The commands that prepare, and then run, `script`. `as` goes before `icefs`. */
export function runCommands(script, { options = "", before = ":", after = ":", as = "" } = {}) {
  return `set -e; cat >script <<'END'\n${PRELUDE}\n${script}\nEND
    ${before}\n${as} icefs run ${options} -- bash -e script\n${after}`;
}

/** The lines of output, and those of icefs. Nothing may fail. */
export function linesOf({ code, out, err }) {
  assert.equal(code, 0, out + err);
  return { out: lines(out), said: lines(err).map((line) => line.replace(/^icefs: /, "")) };
}

export async function inRun(script, options) {
  using folder = tempFolder();
  return linesOf(await sh(runCommands(script, options), { cwd: folder.path }));
}
