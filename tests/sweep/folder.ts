/** A working folder with new firmware in it, and sweeps there. */

import assert from "node:assert/strict";
import { buildFirmware } from "../../mod.ts";
import { finish, icefs, PF0, start, tempFolder } from "../support/shell.ts";

export const FLASH = `devlink dev flash pci/${PF0} file new.bin`;
export const ACTIVATE = `devlink dev reload pci/${PF0} action fw_activate`;
/** The shortest change of a card: a dozen points. */
export const SET =
  `devlink dev param set pci/${PF0} name tx_scheduling_layers value 5 cmode permanent`;

export function workFolder() {
  const folder = tempFolder();
  const here = { cwd: folder.path };
  Deno.writeFileSync(`${folder.path}/new.bin`, buildFirmware({ set: { "fw.psid.api": "5.00" } }));
  return {
    ...folder,
    read: (name) => Deno.readTextFileSync(`${folder.path}/${name}`),
    icefs: (...words) => icefs(words, here),
    /** In dash, which knows the least quoting. */
    sh: (line) => finish(start(["sh", "-c", line], here)),
    /** The JSON of a sweep of one port that must end with `code`. */
    async sweep(code, options, script, ...args) {
      const words = ["sweep", "--json", "--ports=1", ...options, "--", "sh", "-c", script, ...args];
      const { code: got, out, err } = await icefs(words, here);
      assert.equal(got, code, out + err);
      return JSON.parse(out);
    },
  };
}
