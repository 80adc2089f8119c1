import type { Driver } from "../src/driver/driver.ts";
import { attribute, scopeOf } from "./attribute.ts";
import { directory, type DirectoryNode } from "./node.ts";

/** `ddp/`: what came of loading the DDP package. */
export function ddpDirectory(driver: Driver): DirectoryNode {
  const scope = scopeOf(driver);
  return directory({
    state: () => attribute(scope, { read: () => driver.hw.ddpFile ? "loaded\n" : "safe-mode\n" }),
    tx_layers: () => attribute(scope, { read: () => `${driver.hw.txLayers}\n` }),
  });
}
