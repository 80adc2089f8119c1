/** Reading and updating the flash. */

import { buildFirmware } from "../mod.ts";
import { CSS_HEADER, FACTORY_BANKS } from "../src/formats/flash/banks.ts";
import { encodePldm, parsePldm } from "../src/formats/pldm.ts";
import {
  compare,
  ICEFS,
  interleaved,
  median,
  PF,
  report,
  run,
  scratch,
  startIcefs,
  timeMs,
} from "./harness.ts";

/** Prints the microseconds that it took, by the clock of the system that it runs on. */
const FLASH = `cp "$1" /lib/firmware/fw.bin
start=$EPOCHREALTIME
devlink dev flash pci/${PF} file fw.bin >/dev/null
devlink dev reload pci/${PF} action fw_activate >/dev/null
echo $((\${EPOCHREALTIME/[.,]} - \${start/[.,]}))`;

/** `firmware build` makes a small NVM image, so this one is padded to fill its bank. */
function fullSizePackage(): Uint8Array {
  const { components: [nvm, ...others], ...rest } = parsePldm(buildFirmware());
  const image = new Uint8Array(FACTORY_BANKS["fw.mgmt"].size).fill(0x5a);
  image.set(nvm.image);
  CSS_HEADER.write(image, { imageLength: image.length / 4 });
  return encodePldm({ ...rest, components: [{ ...nvm, image }, ...others] });
}

export async function nvm(): Promise<void> {
  Deno.writeFileSync(`${scratch}/fw.bin`, fullSizePackage());
  const onNewMount = (script: string) => async (): Promise<number> => {
    await using server = startIcefs();
    return timeMs(() => run(["sh", "-ec", script], { cwd: `${server.root}/${PF}` })) / 1000;
  };
  const [read, update] = (await interleaved(7, [
    onNewMount("cat nvm/flash > /dev/null"),
    onNewMount(`cp ${scratch}/fw.bin nvm/update; echo 1 > nvm/activate`),
  ])).map(median);
  report("read `nvm/flash`", `${read.toFixed(3)} s`, "under 0.2 s", read < 0.2);
  report("update with 4.5 MiB, and activate", `${update.toFixed(3)} s`, "under 1 s", update < 1);
}

export async function kernelFlash(): Promise<void> {
  const packages = { "`firmware build`'s package": buildFirmware(), "4.5 MiB": fullSizePackage() };
  for (const [name, bytes] of Object.entries(packages)) {
    Deno.writeFileSync(`${scratch}/fw.bin`, bytes);
    const commandsMs: number[][] = [[], []];
    const runMs = (mode: string[], i: number) => (): number =>
      timeMs(() => {
        const words = [ICEFS, "run", ...mode, "--", "bash", "-ec", FLASH, "-", "fw.bin"];
        commandsMs[i].push(Number(run(words, { cwd: scratch })) / 1000);
      });
    const goal = { unit: "ms", beside: "a plain run", atMost: 3 };
    const wholeMs = await interleaved(11, [["--kernel"], []].map(runMs));
    compare(`a run with \`--kernel\` that flashes ${name} and activates it`, wholeMs, goal);
    compare("its two commands alone", commandsMs.map((all) => all.slice(1)), goal);
  }
}
