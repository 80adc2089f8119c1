import { fromLatin1 } from "../../base/bytes.ts";
import { IcefsError } from "../../base/errors.ts";
import { formatRecord, type KernelLog } from "../../driver/kmsg.ts";
import type { Memory } from "./call.ts";

const ACTION = { READ: 2, READ_ALL: 3, READ_CLEAR: 4, CLEAR: 5, SIZE_BUFFER: 10 } as const;
const BUFFER_BYTES = 1 << 22;

/** syslog(2), which `dmesg -c`, `dmesg -C`, `dmesg -S` and BusyBox's dmesg use. */
export function syslogCall(
  { records }: KernelLog,
  memory: Memory,
  { action, address, length }: { action: number; address: number; length: number },
): number {
  if (action === ACTION.SIZE_BUFFER) return BUFFER_BYTES;
  if (action < 0 || action > ACTION.SIZE_BUFFER || action === ACTION.READ || length < 0) {
    throw new IcefsError("EINVAL", "no such action");
  }
  let text = "";
  if (action === ACTION.READ_ALL || action === ACTION.READ_CLEAR) {
    // The newest lines that fit whole.
    for (const record of records.toArray().reverse()) {
      const line = `<${record.priority}>${formatRecord(record)}`;
      if (line.length + text.length > length) break;
      text = line + text;
    }
    memory.write(address, fromLatin1(text));
  }
  if (action === ACTION.READ_CLEAR || action === ACTION.CLEAR) records.clear();
  return text.length;
}
