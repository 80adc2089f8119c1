import assert from "node:assert/strict";
import {
  CONTEXT,
  ENTRY_PARAM,
  FILE_INFO,
  FILE_INFO_BITS,
  fileInfoBits,
  O_DIRECT,
  OPERATIONS,
  SET_ATTR,
  STAT,
  STRUCT_ROOM,
} from "../../fs/fuse/abi.ts";
import { loadLibfuse } from "../../fs/fuse/libfuse.ts";
import { lines, ok, tempFolder } from "../support/shell.ts";

Deno.test("the table of libfuse's structures agrees with the installed headers", async () => {
  const version = Deno.UnsafePointerView.getCString(loadLibfuse().fuse_pkgversion());
  const offsets = (type, table) =>
    Object.entries(table).map(([field, at]) => [`offsetof(struct ${type}, ${field})`, at]);
  const ours = [
    ["sizeof(struct stat)", STAT.size],
    ["O_DIRECT", O_DIRECT],
    [
      `sizeof(struct fuse_file_info) <= ${STRUCT_ROOM} && sizeof(struct fuse_buf) <= ${STRUCT_ROOM}`,
      1,
    ],
    ...Object.keys(STAT.decode(new Uint8Array(STAT.size))).map((
      field,
    ) => [`offsetof(struct stat, ${field})`, STAT.offsetOf(field)]),
    ...offsets("fuse_entry_param", ENTRY_PARAM),
    ...offsets("fuse_file_info", FILE_INFO),
    ...offsets("fuse_ctx", CONTEXT),
    ...OPERATIONS.map((name, i) => [`offsetof(struct fuse_lowlevel_ops, ${name})`, 8 * i]),
    ...Object.entries(SET_ATTR).map(([name, bit]) => [`FUSE_SET_ATTR_${name}`, bit]),
    ...Object.entries(fileInfoBits(version)).map((
      [name, bit],
    ) => [`((unsigned *)&(struct fuse_file_info){ .${name} = 1 })[${FILE_INFO_BITS / 4}]`, bit]),
  ];
  using folder = tempFolder();
  Deno.writeTextFileSync(
    `${folder.path}/abi.c`,
    ["stddef.h", "stdio.h", "fuse3/fuse_lowlevel.h"].map((header) => `#include <${header}>\n`).join(
      "",
    ) +
      `int main(void) { ${
        ours.map(([expression]) => `printf("%ld\\n", (long)(${expression}));`).join("\n")
      } }`,
  );
  const theirs = lines(
    await ok("cc -D_GNU_SOURCE -DFUSE_USE_VERSION=31 -D_FILE_OFFSET_BITS=64 abi.c && ./a.out", {
      cwd: folder.path,
    }),
  );
  assert.deepEqual(ours, ours.map(([expression], i) => [expression, Number(theirs[i])]));
});

Deno.test("the bits after keep_cache sit one place higher from 3.14.1 to 3.16", () => {
  assert.deepEqual(
    ["3.10.5", "3.14.0", "3.14.1", "3.16.2", "3.17.1-rc1"].map((version) =>
      fileInfoBits(version).nonseekable
    ),
    [16, 16, 32, 32, 16],
  );
});
