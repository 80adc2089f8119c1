/** The commands of the driver's guides, which are no part of the project: they lie beside the samples. */

import assert from "node:assert/strict";
import { kernelTest } from "../support/kernel.ts";
import { SAMPLES } from "../support/needs.ts";
import { lines } from "../support/shell.ts";
import { firmwareFiles } from "./oracle/firmware.ts";
import { record } from "./oracle/record.ts";

const AT_LEAST = 76;
/** The guide's VF is port 2. Linux numbers on from the VFs that earlier commands made. */
const FIRST_VF = "$(devlink port | grep -m1 pcivf | cut -d: -f1-3)";

if (SAMPLES) {
  kernelTest(`at least ${AT_LEAST} of the 90 commands in the driver's guides succeed`, async () => {
    const commands = lines(Deno.readTextFileSync(`${SAMPLES}/../kernel/guide-commands.txt`));
    assert.equal(commands.length, 90);
    const steps = commands.map((command) =>
      `${command.includes("fw_activate") ? "flash new.bin; " : ""}{ ${
        command.replace("pci/0000:18:00.0/2", FIRST_VF)
      }; } >/dev/null`
    );
    const { records, lastWords } = await record("kernel", { steps, files: firmwareFiles() });
    assert.equal(records.length, commands.length, lastWords);
    // ethtool 6.1 exits with 0 when a rule is refused.
    const failed = records.flatMap(({ status, errors }, i) =>
      status || /Cannot/.test(errors.join()) ? `${commands[i]}: ${errors[0]}` : []
    );
    assert(commands.length - failed.length >= AT_LEAST, failed.join("\n"));
  });
}
