/** What stands for /dev/kmsg. */

import { escapeBytes, fromLatin1, latin1 } from "../../src/base/bytes.ts";
import { IcefsError } from "../../src/base/errors.ts";
import { type Task, waitFor } from "../../src/base/task.ts";
import type { FileNode } from "../node.ts";
import type { Kernel } from "./kernel.ts";

/** Any size will do that no reader gets to, so that only a rewind leads back to position 0. */
const SIZE = 2 ** 40;
const MAX_MESSAGE_BYTES = 1024;
const USER_FACILITY = 8;
/** A facility of eight bits, and a level of three. */
const MAX_PRIORITY = 0x7ff;
const DEFAULT_LEVEL = 4;

export function kmsgDevice({ log, scheduler }: Kernel): FileNode {
  const { records } = log;
  return {
    kind: "file",
    mode: 0o644,
    size: SIZE,
    isDevice: true,
    open({ nonblocking }) {
      let next = 0;
      const take = (size: number): Uint8Array => {
        const { priority, timeUs, text } = records.at(next);
        const line = `${priority},${next},${timeUs},-;${escapeBytes(text)}\n`;
        if (line.length > size) throw new IcefsError("EINVAL", "");
        next++;
        return fromLatin1(line);
      };
      const hasNews = (): boolean => (next = Math.max(next, records.first)) < records.next;
      function* awaitNews(size: number): Task<Uint8Array> {
        while (!hasNews()) {
          yield* waitFor({ signal: log.added, until: hasNews, interruptible: true });
        }
        return take(size);
      }
      return {
        device: {
          isReadable: hasNews,
          changed: log.added,
          seek: (to) => void (next = to === "end" ? records.next : 0),
        },
        read(size, position) {
          if (position === 0) next = 0;
          if (hasNews()) return take(size);
          if (nonblocking) throw new IcefsError("EAGAIN", "");
          return scheduler.spawn(awaitNews(size));
        },
        write(data) {
          if (data.length > MAX_MESSAGE_BYTES) {
            throw new IcefsError("EINVAL", `a message has at most ${MAX_MESSAGE_BYTES} bytes`);
          }
          const [, prefix, text] = /^(?:<(\d{1,10})>)?(.*?)\n?$/s.exec(latin1(data))!;
          const priority = Number(prefix ?? DEFAULT_LEVEL) & MAX_PRIORITY;
          // Nobody may write in the kernel's name.
          log.add(priority < USER_FACILITY ? USER_FACILITY | priority : priority, text);
          return data.length;
        },
      };
    },
  };
}
