/** `nvm/`: the flash, and updating it. */

import { hex, NO_BYTES } from "../src/base/bytes.ts";
import { IcefsError, quote } from "../src/base/errors.ts";
import type { Task } from "../src/base/task.ts";
import { discoverPending } from "../src/driver/capabilities.ts";
import type { Driver } from "../src/driver/driver.ts";
import { readSecurityRevision } from "../src/driver/flash-map.ts";
import { MINIMUM_REVISIONS } from "../src/driver/parameters.ts";
import { readRegion, type Region, regionSize } from "../src/driver/regions.ts";
import { reload } from "../src/driver/reload.ts";
import { OVERWRITE } from "../src/driver/update.ts";
import { SECURED, type Secured } from "../src/formats/flash/pfa.ts";
import { bankOffset, MODULES } from "../src/formats/flash/shadow-ram.ts";
import { attribute, checkAlive, line, scopeOf } from "./attribute.ts";
import { oneOf } from "../src/base/words.ts";
import { directory, type DirectoryNode, type Entries, type FileNode } from "./node.ts";
import { updateFile } from "./nvm-update.ts";
import { readerNow } from "./versions.ts";

const OVERWRITE_MASKS = {
  "none": 0,
  "settings": OVERWRITE.SETTINGS,
  "settings identifiers": OVERWRITE.SETTINGS | OVERWRITE.IDENTIFIERS,
} as const;
type Overwrite = keyof typeof OVERWRITE_MASKS;

function regionFile(driver: Driver, region: Region): FileNode {
  const scope = scopeOf(driver);
  const size = regionSize(driver.hw, region);
  return {
    kind: "file",
    mode: 0o444,
    size,
    open: () => ({
      read(length, offset) {
        checkAlive(scope);
        if (offset >= size) return NO_BYTES;
        const target = new Uint8Array(Math.min(length, size - offset));
        return scope.scheduler.spawn(
          readRegion(driver.hw, { region, offset, target, nvm: readerNow(driver) }),
        );
      },
    }),
  };
}

function* describeBanks(driver: Driver): Task<string> {
  const pending = yield* discoverPending(readerNow(driver).channel);
  return MODULES.map((module) => {
    const banks = driver.hw.map.banks[module.name];
    return `${module.name} active=${banks.secondActive ? 2 : 1} offset=0x${
      hex(bankOffset(banks, "active"), 6)
    } ` +
      `size=0x${hex(banks.size, 6)} pending=${pending.includes(module) ? "yes" : "no"}\n`;
  }).join("");
}

function securityEntries(driver: Driver, name: Secured): Entries {
  const scope = scopeOf(driver);
  const parameter = MINIMUM_REVISIONS[name];
  function* raise(value: number): Task {
    yield* parameter.validate(driver.hw, value) ?? [];
    yield* parameter.set(driver.hw, value);
  }
  return {
    [`${name}.srev`]: () =>
      attribute(scope, {
        read: () => line(readSecurityRevision(readerNow(driver), driver.hw.map, name)),
      }),
    [`${name}.minsrev`]: () =>
      attribute(scope, {
        read: () => line(parameter.get(readerNow(driver))),
        write(text) {
          if (/^\d+$/.test(text) && Number(text) < 2 ** 32) {
            return driver.exclusive(raise(Number(text)));
          }
          throw new IcefsError("EINVAL", `cannot take ${quote(text)}: write a whole number`);
        },
      }),
  };
}

export function nvmDirectory(driver: Driver): DirectoryNode {
  const scope = scopeOf(driver);
  let overwrite: Overwrite = "none";
  return directory({
    flash: () => regionFile(driver, "nvm-flash"),
    shadow_ram: () => regionFile(driver, "shadow-ram"),
    device_caps: () => regionFile(driver, "device-caps"),
    banks: () => attribute(scope, { read: () => describeBanks(driver) }),
    update: () => updateFile(driver, () => OVERWRITE_MASKS[overwrite]),
    overwrite: () =>
      attribute(scope, {
        read: () => `${overwrite}\n`,
        write(text) {
          const words = text.split(/[\s,]+/).sort().reverse().join(" ");
          overwrite = oneOf(words, Object.keys(OVERWRITE_MASKS) as Overwrite[]);
        },
      }),
    status: () => attribute(scope, { read: () => driver.device.updateStatus.text }),
    activate: () =>
      attribute(scope, {
        write(text) {
          oneOf(text, ["1"]);
          return driver.exclusive(reload(driver, "fw_activate"));
        },
      }),
    security: () =>
      directory(
        Object.assign(
          {},
          ...Object.keys(SECURED).map((name) => securityEntries(driver, name as Secured)),
        ),
      ),
  });
}
