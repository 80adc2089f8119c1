/** Carries out recorded cases on the files of either driver. */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { constants } from "node:fs";
import { getSystemErrorName } from "node:util";
import { fromLatin1, latin1 } from "../../src/base/bytes.ts";
import { lines } from "../support/shell.ts";
import { asRecorded } from "./recorded.ts";

const SIGNATURES = {
  open: "buffer i32 u32", close: "i32", fsync: "i32", ftruncate: "i32 i64",
  read: "i32 buffer usize", pread: "i32 buffer usize i64",
  write: "i32 buffer usize", pwrite: "i32 buffer usize i64",
  lseek: "i32 i64 i32", poll: "buffer usize i32", mmap: "pointer usize i32 i32 i32 i64",
  truncate: "buffer i64", chmod: "buffer u32", mkdir: "buffer u32", rmdir: "buffer",
  unlink: "buffer", rename: "buffer buffer",
};
const C = {
  ...constants,
  SEEK_SET: 0, SEEK_CUR: 1, SEEK_END: 2, SEEK_DATA: 3, SEEK_HOLE: 4,
  PROT_READ: 1, PROT_WRITE: 2, MAP_SHARED: 1, MAP_PRIVATE: 2,
};
const POLL = { POLLIN: 1, POLLPRI: 2, POLLOUT: 4, POLLERR: 8, POLLHUP: 16, POLLNVAL: 32 };

const libc = Deno.dlopen("libc.so.6", {
  __errno_location: { parameters: [], result: "pointer" },
  ...Object.fromEntries(Object.entries(SIGNATURES).map(([name, types]) => [name, { parameters: types.split(" "), result: "i32" }])),
}).symbols;
const errno = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(libc.__errno_location(), 4));

function call(name, ...args) {
  const result = libc[name](...args);
  if (result !== -1) return result;
  throw Object.assign(new Error(name), { code: getSystemErrorName(-errno[0]) });
}

const bits = (names) => names.reduce((all, name) => all | (C[name] ?? assert.fail(name)), 0);
const describe = (bytes) =>
  bytes.length > 2048 ? { len: bytes.length, sha256: createHash("sha256").update(bytes).digest("hex") } : { data: latin1(bytes) };

export const readCases = (path) => lines(Deno.readTextFileSync(path)).map((line) => JSON.parse(line));
export const CASES = readCases(new URL("cases.jsonl", import.meta.url));

/** The lines of a file that a write clears. */
export function take(path) {
  const all = lines(Deno.readTextFileSync(path));
  if (all.length > 0) Deno.writeTextFileSync(path, "\n");
  return all;
}

/** A recorded message has bytes where a log has escapes. */
export const messageIn = (line) =>
  line.slice(line.indexOf(": ") + 2).replace(/\\x(..)/g, (_, digits) => String.fromCharCode(parseInt(digits, 16)));

/**
 * Returns what went otherwise than recorded, if anything did. `card` holds fwlog/, and `controls`
 * sim/ and adminq/. `deliver` takes events to the ring, and `takeLog` gives the new messages.
 */
export function replay({ name, steps }, { card, controls, deliver, takeLog }) {
  const fds = new Map();
  const at = (path) => fromLatin1(`${card}/${path}\0`);
  let events = 0;
  function read(name, { handle, size }, ...rest) {
    const buffer = new Uint8Array(size);
    return describe(buffer.subarray(0, call(name, fds.get(handle), buffer, size, ...rest)));
  }
  const write = (name, { handle, data }, ...rest) => ({ n: call(name, fds.get(handle), fromLatin1(data), data.length, ...rest) });
  const operations = {
    open: ({ path, flags, handle }) => void fds.set(handle, call("open", at(path), bits(flags), 0o600)),
    close({ handle }) {
      const fd = fds.get(handle);
      fds.delete(handle);
      call("close", fd);
    },
    fsync: ({ handle }) => void call("fsync", fds.get(handle)),
    ftruncate: ({ handle, size }) => void call("ftruncate", fds.get(handle), size),
    read: (step) => read("read", step),
    pread: (step) => read("pread", step, step.offset),
    write: (step) => write("write", step),
    pwrite: (step) => write("pwrite", step, step.offset),
    lseek: ({ handle, offset, whence }) => ({ pos: call("lseek", fds.get(handle), offset, C[whence]) }),
    poll({ handle }) {
      const entry = Int32Array.of(fds.get(handle), 7);
      call("poll", entry, 1, 0);
      return { revents: Object.keys(POLL).filter((name) => entry[1] >> 16 & POLL[name]) };
    },
    mmap: ({ handle, prot, flags }) => void call("mmap", null, 4096, bits(prot), bits(flags), fds.get(handle), 0),
    stat({ path }) {
      const { isFile, mode, size, uid, gid } = Deno.statSync(`${card}/${path}`);
      return { type: isFile ? "file" : "dir", mode: (mode & 0o7777).toString(8).padStart(4, "0"), size, uid, gid };
    },
    listdir: ({ path }) => ({ names: Array.from(Deno.readDirSync(`${card}/${path}`), ({ name }) => name).sort() }),
    mkdir: ({ path }) => void call("mkdir", at(path), 0o777),
    rmdir: ({ path }) => void call("rmdir", at(path)),
    unlink: ({ path }) => void call("unlink", at(path)),
    truncate: ({ path, size }) => void call("truncate", at(path), size),
    chmod: ({ path, mode }) => void call("chmod", at(path), parseInt(mode, 8)),
    rename: ({ path, to }) => void call("rename", at(path), at(to)),
    sh({ cmd }) {
      const { success, stdout } = new Deno.Command("/bin/sh", { args: ["-c", cmd], cwd: card, env: { LC_ALL: "C" } }).outputSync();
      return { ok: success, ...describe(stdout) };
    },
    event({ count, size }) {
      deliver(Array.from({ length: count }, (_, n) => new Uint8Array(size).map((_, i) => (events + n + i) % 251)));
      events += count;
    },
    fail: ({ opcode }) => Deno.writeTextFileSync(`${controls}/sim/fail`, opcode),
    adminq: () => ({ commands: take(`${controls}/adminq/trace`).map((line) => asRecorded(JSON.parse(line))) }),
  };

  take(`${controls}/adminq/trace`);
  takeLog();
  try {
    for (const { expect, ...step } of steps) {
      let result;
      try {
        result = operations[step.op](step) ?? {};
      } catch (error) {
        result = { errno: error.code ?? String(error) };
      }
      const log = takeLog();
      assert.deepEqual({ step, ...result, ...log.length > 0 && { log } }, { step, ...expect });
    }
  } catch (error) {
    return `${name}: ${error.message}`;
  } finally {
    for (const fd of fds.values()) libc.close(fd);
  }
}
