import { parseReport } from "../paste/report.ts";
import { DEBUGFS } from "./fwlog-files.ts";

/** From icefs's `info` file, or for a real card from devlink; null where neither is to be had. */
export function cardVersions(functionFolder: string): { running: object; stored: object } | null {
  const sources = [(): Uint8Array => Deno.readFileSync(`${functionFolder}/info`)];
  if (functionFolder.startsWith(`${DEBUGFS}/`)) {
    const args = ["dev", "info", `pci/${functionFolder.slice(DEBUGFS.length + 1)}`];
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
