import { parseReport } from "../paste/report.ts";
import { debugfsAddress } from "./fwlog-files.ts";

/** From icefs's `info` file, or for a real card from devlink; null where neither is to be had. */
export function cardVersions(functionFolder: string): { running: object; stored: object } | null {
  const sources = [(): Uint8Array => Deno.readFileSync(`${functionFolder}/info`)];
  const address = debugfsAddress(functionFolder);
  if (address) {
    const args = ["dev", "info", `pci/${address}`];
    sources.push(() => new Deno.Command("devlink", { args, stderr: "null" }).outputSync().stdout);
  }
  for (const source of sources) {
    try {
      const [{ running, stored }] = parseReport(source()).cards;
      return { running, stored };
    } catch {
      // The log is worth having without them.
    }
  }
  return null;
}
