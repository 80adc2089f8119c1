/** Firmware stops logging at a reset while `enable` still reads 1. Only the kernel log shows it. */

import { latin1 } from "../base/bytes.ts";
import { ERRNO, expected, IcefsError } from "../base/errors.ts";
import { errno, libc, OPEN, openFd, POLL, readSystemFile, SEEK } from "../os/libc.ts";
import { debugfsAddress } from "./fwlog-files.ts";

/** What ice says at the end of a reset, good or bad, and ixgbe at the start of one. */
const RESET = /: (VSI rebuilt\..*ICE_VSI_PF|Rebuild failed|reset \d+ failed|Reset adapter)/;
const KERNEL_LOG = "/dev/kmsg";
const MAX_RECORD_BYTES = 8192;
/** A flood of messages must not keep the ring from being drained. */
const MAX_RECORDS_AT_ONCE = 1000;

export interface ResetWatch {
  /** Null where no kernel log can be read, and so no reset is seen. */
  readonly path: string | null;
  /** Whether there has been a reset since the last call. */
  sawReset(): boolean;
  /** Waits this long, or less if the kernel log has news. */
  wait(ms: number): Promise<void>;
}

export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

function watchKernelLog(address: string): ResetWatch {
  const fd = openFd(KERNEL_LOG, OPEN.READ | OPEN.NONBLOCK);
  const record = new Uint8Array(MAX_RECORD_BYTES);
  if (libc.read(fd, record, BigInt(record.length)) === 0) {
    libc.close(fd);
    throw new IcefsError("ENODEV", "a container has put /dev/null in the kernel log's place");
  }
  libc.lseek(fd, 0n, SEEK.END);
  let hadNews = false;
  let wasWoken = false;
  return {
    path: KERNEL_LOG,
    sawReset() {
      let seen = false;
      for (let i = 0; i < MAX_RECORDS_AT_ONCE; i++) {
        const length = libc.read(fd, record, BigInt(record.length));
        // Records were overwritten before we read them, and one may have told of a reset.
        if (length < 0 && errno() === ERRNO.EPIPE) seen = true;
        else if (length <= 0) break;
        const text = latin1(record.subarray(0, Math.max(length, 0)));
        seen ||= text.includes(` ${address}`) && RESET.test(text);
        hadNews = true;
      }
      return seen;
    },
    async wait(ms) {
      // A file that knows no poll is always ready, which must not make us spin.
      const cannotPoll = wasWoken && !hadNews;
      hadNews = wasWoken = false;
      if (cannotPoll) return await pause(ms);
      const timeout = BigInt64Array.of(BigInt(Math.floor(ms / 1000)), BigInt(ms % 1000 * 1e6));
      wasWoken = await libc.ppollLater(Int32Array.of(fd, POLL.IN), 1, timeout, null) > 0;
    },
  };
}

/** A mounted icefs card has its messages in a file of its own, each line with its time. */
function watchCardFile(path: string): ResetWatch {
  const lastReset = (): string | undefined =>
    latin1(readSystemFile(path)).split("\n").findLast((line) => RESET.test(line));
  let known = lastReset();
  return {
    path,
    sawReset() {
      const before = known;
      try {
        known = lastReset() ?? known;
      } catch (error) {
        // The mount has gone, which the log's own files show too.
        expected(error);
      }
      return known !== before;
    },
    wait: pause,
  };
}

export function watchResets(functionFolder: string): ResetWatch {
  const ways = [
    () => watchCardFile(`${functionFolder}/kmsg`),
    () => watchKernelLog(functionFolder.slice(functionFolder.lastIndexOf("/") + 1)),
  ];
  // `icefs run` has both, and the kernel's log wakes its reader.
  for (const watch of debugfsAddress(functionFolder) ? ways.toReversed() : ways) {
    try {
      return watch();
    } catch (error) {
      expected(error);
    }
  }
  return { path: null, sawReset: () => false, wait: pause };
}
