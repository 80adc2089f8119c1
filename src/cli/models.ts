/** `icefs models`. */

import { ADAPTERS, ALL_MODELS, formatIds, type Model, MODELS } from "../formats/models.ts";
import { print } from "../os/output.ts";

interface Entry {
  id: string;
  subsystem: string;
  family: string;
  speed_mbps: number;
  ports: number;
  media: string;
  name: string;
}

function describe(model: Model, name: string): Entry {
  return {
    id: formatIds(model.vendor, model.device),
    subsystem: formatIds(model.subsystemVendor, model.subsystemDevice),
    family: model.family,
    speed_mbps: model.linkSpeedMbps,
    ports: model.ports,
    media: model.media,
    name,
  };
}

function table(rows: readonly (string | number)[][]): string {
  const widths = rows[0].map((_, i) => Math.max(...rows.map((row) => String(row[i]).length)));
  return rows.map((row) =>
    row.map((cell, i) => String(cell).padEnd(widths[i])).join("  ").trimEnd()
  )
    .join("\n");
}

export function listModels({ json }: { json?: boolean }): void {
  const devices = ALL_MODELS.map((model) => ({
    ...describe(model, model.title),
    default: MODELS[model.family] === model,
  }));
  const adapters = ADAPTERS.map(({ model, name }) => describe(model, name));
  if (json) return print(`${JSON.stringify({ devices, adapters }, null, 2)}\n`);
  const speed = (mbps: number): string => `${mbps / 1000}G`;
  const tables = [
    table([
      ["ID", "FAMILY", "SPEED", "PORTS", "NAME"],
      ...devices.map((one) => [
        one.id,
        one.family,
        speed(one.speed_mbps),
        one.ports,
        one.default ? `${one.name} (--model ${one.family})` : one.name,
      ]),
    ]),
    table([
      ["ID", "SUBSYSTEM", "SPEED", "PORTS", "ADAPTER"],
      ...adapters.map((one) => [one.id, one.subsystem, speed(one.speed_mbps), one.ports, one.name]),
    ]),
  ];
  print(`${tables.join("\n\n")}\n`);
}
