/** `fwlog/`: the driver's debugfs files, oddities included. */

import { FW_LOG_RESOLUTION } from "../src/protocol/log.ts";
import { fromLatin1, NO_BYTES } from "../src/base/bytes.ts";
import { IcefsError, quote } from "../src/base/errors.ts";
import type { Task } from "../src/base/task.ts";
import type { Driver } from "../src/driver/driver.ts";
import type { PciFunction } from "../src/driver/function.ts";
import { type FwLog, RING_SIZES } from "../src/driver/fwlog.ts";
import { LOG_LEVELS, LOG_MODULES } from "../src/formats/log-record.ts";
import { andThen, checkAlive, type Scope } from "./attribute.ts";
import { firstWord, parseBoolean, parseInteger } from "./kernel-strings.ts";
import { directory, type DirectoryNode, entriesFor, type FileNode } from "./node.ts";

const MODE = 0o600;

interface Context extends Scope {
  readonly device: PciFunction<Driver>;
  readonly fwlog: FwLog;
}

interface Setting {
  /** With the newline, if there is one. */
  readonly maxBytes: number;
  /** A seq_file keeps its text for the reads after the first; the others print it anew for each. */
  readonly seqFile?: boolean;
  readonly show: () => string;
  readonly store: (word: string) => Task | void;
}

function invalid(help: string): IcefsError {
  return new IcefsError("EINVAL", help);
}

function part(bytes: Uint8Array, position: number, size: number): Uint8Array {
  if (position >= bytes.length) return NO_BYTES;
  return position === 0 && size >= bytes.length ? bytes : bytes.subarray(position, position + size);
}

function setting(context: Context, { maxBytes, seqFile, show, store }: Setting): FileNode {
  let last = { text: "", bytes: NO_BYTES };
  // Making a typed array costs Deno more than all the rest of a read.
  function shown(): Uint8Array {
    const text = show();
    if (text !== last.text) last = { text, bytes: fromLatin1(text) };
    return last.bytes;
  }
  return {
    kind: "file",
    mode: MODE,
    isStream: true,
    open() {
      let bytes = NO_BYTES;
      return {
        read(size, position) {
          checkAlive(context);
          if (!seqFile || position === 0) bytes = shown();
          return part(bytes, position, size);
        },
        write(data, position) {
          checkAlive(context);
          if (position !== 0) throw invalid("cannot write after a read; open the file again");
          if (data.length > maxBytes) {
            throw invalid(
              `cannot take ${data.length} bytes: the limit is ${maxBytes}, and a newline counts`,
            );
          }
          const word = firstWord(data);
          if (word === undefined) throw invalid("cannot take a text that starts with a NUL");
          const task = store(word);
          return task ? context.scheduler.spawn(andThen(task, data.length)) : data.length;
        },
      };
    },
  };
}

function moduleLevel(context: Context, name: string): FileNode {
  const { levels } = context.fwlog;
  const ids = LOG_MODULES.flatMap((module, id) => name === "all" || name === module ? [id] : []);
  return setting(context, {
    maxBytes: 8,
    seqFile: true,
    show: () =>
      ids.map((id) => `\tModule: ${LOG_MODULES[id]}, Log Level: ${LOG_LEVELS[levels[id]]}\n`).join(
        "",
      ),
    store(word) {
      const level = (LOG_LEVELS as readonly string[]).indexOf(word);
      if (level < 0) {
        context.device.log.info(`unknown log level '${word}'`);
        throw invalid(`cannot take ${quote(word)}: write one of ${LOG_LEVELS.join(", ")}`);
      }
      for (const id of ids) levels[id] = level;
    },
  });
}

function messageCount(context: Context): FileNode {
  const { MIN, MAX } = FW_LOG_RESOLUTION;
  return setting(context, {
    maxBytes: 4,
    show: () => `${context.fwlog.resolution}\n`,
    store(word) {
      const count = parseInteger(word);
      if (count !== undefined && count >= MIN && count <= MAX) {
        return void (context.fwlog.resolution = count);
      }
      if (count !== undefined) {
        context.device.log.err(
          `Invalid FW log number of messages ${count}, value must be between ${MIN} - ${MAX}`,
        );
      }
      throw invalid(`cannot take ${quote(word)}: write a number from ${MIN} to ${MAX}`);
    },
  });
}

function enable(context: Context): FileNode {
  return setting(context, {
    maxBytes: 2,
    show: () => context.fwlog.registered ? "1\n" : "0\n",
    store(word) {
      const enabled = parseBoolean(word);
      if (enabled === undefined) throw invalid(`cannot take ${quote(word)}: write 1 or 0`);
      return context.fwlog.setEnabled(enabled);
    },
  });
}

function logSize(context: Context): FileNode {
  const { fwlog, device } = context;
  return setting(context, {
    maxBytes: 5,
    show: () => `${RING_SIZES[fwlog.sizeIndex]}\n`,
    store(word) {
      const index = (RING_SIZES as readonly string[]).indexOf(word);
      if (index < 0) {
        device.log.info(
          `Invalid log size '${word}'. The value must be one of ${RING_SIZES.join(", ")}`,
        );
        throw invalid(`cannot take ${quote(word)}: write one of ${RING_SIZES.join(", ")}`);
      }
      if (fwlog.registered) {
        device.log.info(
          "FW logging is currently running. Please disable FW logging to change log_size",
        );
        throw invalid("cannot change the size while logging is on: write 0 to enable first");
      }
      fwlog.resize(index);
    },
  });
}

function data(context: Context): FileNode {
  const { fwlog, device } = context;
  return {
    kind: "file",
    mode: MODE,
    isStream: true,
    open: () => ({
      read(size) {
        checkAlive(context);
        return fwlog.ring!.take(size);
      },
      write(bytes, position) {
        checkAlive(context);
        if (position !== 0) return 0;
        if (fwlog.registered) {
          device.log.info("Can't clear FW log data while FW log running");
          throw invalid("cannot clear the log while logging is on: write 0 to enable first");
        }
        fwlog.ring!.clear();
        return bytes.length;
      },
    }),
  };
}

/** The function's firmware log, for as long as its files exist. */
export function liveLog({ driver }: PciFunction<Driver>): FwLog | undefined {
  return driver?.hasNetdev && driver.hw.fwlog?.ring ? driver.hw.fwlog : undefined;
}

export function fwlogDirectory(device: PciFunction<Driver>, fwlog: FwLog): DirectoryNode {
  const context = {
    device,
    fwlog,
    scheduler: device.scheduler,
    alive: () => liveLog(device) === fwlog,
  };
  return directory({
    modules: () =>
      directory(entriesFor([...LOG_MODULES, "all"], (name) => () => moduleLevel(context, name))),
    nr_messages: () => messageCount(context),
    enable: () => enable(context),
    log_size: () => logSize(context),
    data: () => data(context),
  });
}
