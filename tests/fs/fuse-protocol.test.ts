import assert from "node:assert/strict";
import * as fuse from "../../fs/fuse/protocol.ts";
import { OPEN } from "../../src/os/libc.ts";
import { lines, ok, tempFolder } from "../support/shell.ts";

const constants = (prefix, table) =>
  Object.entries(table).map(([name, value]) => [prefix + name, value]);
const offsets = (type, table) =>
  Object.entries(table).map(([field, at]) => [`offsetof(struct fuse_${type}, ${field})`, at]);
const size = (type, bytes) => [`sizeof(struct fuse_${type})`, bytes];

function layout(type, ours) {
  const fields = Object.keys(ours.decode(new Uint8Array(ours.size)));
  return [
    size(type, ours.size),
    ...offsets(type, Object.fromEntries(fields.map((field) => [field, ours.offsetOf(field)]))),
  ];
}

Deno.test("our table of the FUSE protocol agrees with the kernel's header", async () => {
  const ours = [
    ["FUSE_KERNEL_VERSION", fuse.VERSION.major],
    ["FUSE_GETATTR_FH", fuse.GETATTR_FH],
    ["FUSE_POLL_SCHEDULE_NOTIFY", fuse.POLL_SCHEDULE_NOTIFY],
    ["O_DIRECT", OPEN.DIRECT],
    ["O_TRUNC", OPEN.TRUNCATE],
    ...constants("FUSE_", { ...fuse.OPCODE, ...fuse.INIT_FLAG }),
    ...constants("FUSE_NOTIFY_", fuse.NOTIFY),
    ...constants("FOPEN_", fuse.FOPEN),
    ...constants("FATTR_", fuse.FATTR),
    ...Object.entries({ ...fuse.IN, out_header: fuse.OUT_HEADER }).flatMap((one) =>
      offsets(...one)
    ),
    ...Object.entries(fuse.SIZE).map((one) => size(...one)),
    ...Object.entries(fuse.OUT).flatMap((one) => layout(...one)),
    // What a connection writes as bare numbers.
    ...["write_out", "poll_out", "lseek_out", "notify_poll_wakeup_out"].map((type) =>
      size(type, 8)
    ),
    size("open_out", 16),
    ...offsets("open_out", { fh: 0, open_flags: 8 }),
  ];
  using folder = tempFolder();
  Deno.writeTextFileSync(
    `${folder.path}/protocol.c`,
    [
      ...["fcntl.h", "stddef.h", "stdio.h", "linux/fuse.h"].map((name) => `#include <${name}>`),
      "int main(void) {",
      ...ours.map(([expression]) => `printf("%ld\\n", (long)(${expression}));`),
      "}",
    ].join("\n"),
  );
  const theirs = lines(await ok("cc -D_GNU_SOURCE protocol.c && ./a.out", { cwd: folder.path }));
  assert.deepEqual(ours, ours.map(([expression], i) => [expression, Number(theirs[i])]));
});
