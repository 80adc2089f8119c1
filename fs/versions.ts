/** `info`, `serial_number` and `versions/`. */

import { IcefsError } from "../src/base/errors.ts";
import type { Task } from "../src/base/task.ts";
import { refusal } from "../src/driver/channel.ts";
import type { Driver } from "../src/driver/driver.ts";
import {
  readBoardId,
  readInfo,
  readStored,
  RUNNING_KEYS,
  serialNumber,
  STORED_KEYS,
} from "../src/driver/info.ts";
import type { NvmReader } from "../src/driver/nvm-reader.ts";
import { formatInfo } from "../src/netlink/devlink.ts";
import { attribute, scopeOf } from "./attribute.ts";
import {
  changingDirectory,
  directory,
  type DirectoryNode,
  entriesFor,
  type FileNode,
  whilePresent,
} from "./node.ts";

/** No read waits for a reset or an update, as devlink would: it gets EBUSY. */
export function readerNow(driver: Driver): NvmReader {
  if (driver.isResetting) throw refusal("EBUSY", "Device is busy resetting");
  return driver.hw.nvm.impatient();
}

export function infoFile(driver: Driver): FileNode {
  return attribute(scopeOf(driver), {
    *read(): Task<string> {
      return formatInfo(yield* readInfo(driver, readerNow(driver)));
    },
  });
}

export function serialNumberFile(driver: Driver): FileNode {
  return attribute(scopeOf(driver), { read: () => `${serialNumber(driver.device)}\n` });
}

export function versionsDirectory(driver: Driver): DirectoryNode {
  const scope = scopeOf(driver);
  const boardId = (): FileNode =>
    attribute(scope, {
      *read(): Task<string> {
        const id = yield* readBoardId(driver, readerNow(driver));
        if (!id) throw new IcefsError("EIO", "the board id cannot be read from the flash");
        return `${id}\n`;
      },
    });
  return directory({
    fixed: () => directory({ "board.id": boardId }),
    running: () =>
      changingDirectory(() =>
        entriesFor(RUNNING_KEYS, (key) =>
          whilePresent(
            () => Boolean(driver.hw.versions[key]),
            () => attribute(scope, { read: () => `${driver.hw.versions[key] ?? ""}\n` }),
          ))
      ),
    stored: () =>
      directory(entriesFor(STORED_KEYS, (key) => () =>
        attribute(scope, {
          *read(): Task<string> {
            return `${(yield* readStored(driver, readerNow(driver)))[key]}\n`;
          },
        }))),
  });
}
