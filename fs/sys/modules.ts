/** /sys/module: the driver, and the firmware loader's search path. */

import { utf8 } from "../../src/base/bytes.ts";
import { IcefsError } from "../../src/base/errors.ts";
import type { FirmwareFiles } from "../../src/machine/firmware-files.ts";
import { directory, type DirectoryNode, type Entry } from "../node.ts";
import { fixedTexts, linkFrom, sysFile, uevent } from "./files.ts";
import { overlay } from "./host.ts";
import type { Kernel } from "./kernel.ts";

const MAX_PATH_BYTES = 255;
/** Intel's own driver has a version such as 1.13.7, and the kernel's has none. */
const INTEL_VERSION = /^[0-2]\.\d+\.\d+/;

/** As in the kernel, a newline that is written stays, and a read adds another. */
function searchPath(kernel: Kernel, firmware: FirmwareFiles): Entry {
  return sysFile(kernel, {
    read: () => `${firmware.customPath}\n`,
    write(written) {
      const [path] = written.split("\0");
      if (utf8(path).length > MAX_PATH_BYTES) {
        throw new IcefsError("ENOSPC", `the path has at most ${MAX_PATH_BYTES} bytes`);
      }
      firmware.customPath = path;
    },
  });
}

export function moduleDirectory(kernel: Kernel, firmware: FirmwareFiles): DirectoryNode {
  const version = kernel.devices[0].host.release;
  return overlay("/module", {
    firmware_class: () =>
      overlay("/module/firmware_class", {
        parameters: () =>
          overlay("/module/firmware_class/parameters", { path: searchPath(kernel, firmware) }),
      }),
    ice: () =>
      directory({
        ...fixedTexts(kernel, {
          initstate: "live",
          refcnt: 0,
          ...INTEL_VERSION.test(version) && { version },
        }),
        uevent: uevent(kernel),
        holders: () => directory({}),
        drivers: () =>
          directory({ "pci:ice": linkFrom("module/ice/drivers", "bus/pci/drivers/ice") }),
      }),
  });
}
