import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import { decodeLog } from "../../mod.ts";
import { concat, escapeBytes } from "../../src/base/bytes.ts";
import { RecordPrinter } from "../../src/cli/record-printer.ts";
import { LogDecoder, recordLength, writeRecord } from "../../src/formats/log-record.ts";
import { fromHex } from "../support/cards.ts";
import { assertRefused, icefs, lines, ok, ROOT, sh, tempFolder } from "../support/shell.ts";

function record(seq, { module = 2, level = 3, text = `message ${seq}`, timeUs = 8350508 } = {}) {
  const bytes = new Uint8Array(recordLength(text));
  writeRecord(bytes, 0, { seq, timeUs, module, level, text });
  return bytes;
}

const sealed = (bytes) => concat([bytes, new Uint8Array(Uint32Array.of(crc32(bytes)).buffer)]);

async function decode(parts, ...options) {
  using folder = tempFolder();
  Deno.writeFileSync(`${folder.path}/log`, concat(parts));
  return await icefs(["decode", "log", ...options], { cwd: folder.path });
}

Deno.test("a record of format version 1 has these bytes, and stays readable", () => {
  const bytes = sealed(fromHex("f5494345 01 02 03 02 07000000 2c6b7f0000000000 6869"));
  assert.deepEqual(record(7, { text: "hi" }), bytes);
  assert.deepEqual(decodeLog(bytes), [{
    seq: 7,
    time_us: 8350508,
    module: "link",
    level: "normal",
    text: "hi",
  }]);
});

Deno.test("decode prints records and gaps, as text and as JSON", async () => {
  const log = [
    record(0),
    record(4, { module: 14, level: 1, text: 'a"\\\n\x1b\xe9', timeUs: 2 ** 52 }),
  ];
  assert.deepEqual(await decode(log), {
    code: 0,
    err: "",
    out: "[    8.350508] link          normal  message 0\n-- 3 messages lost --\n" +
      '[4503599627.370496] nvm           error   a"\\x5c\\x0a\\x1b\\xe9\n',
  });
  const { out } = await decode(log, "--json");
  assert.equal(
    lines(out)[0],
    '{"seq":0,"time_us":8350508,"module":"link","level":"normal","text":"message 0"}',
  );
  assert.deepEqual(lines(out).map((line) => JSON.parse(line)), decodeLog(concat(log)));
  assert.equal(lines(out)[1], '{"lost":3}');
});

Deno.test("every byte at every place of a text, and numbers of every length, print as strings would", () => {
  const numbers = Array.from({ length: 16 }, (_, n) => [10 ** n - 1, 10 ** n]).flat();
  const texts = Array.from({ length: 256 }, (_, byte) => String.fromCharCode(byte)).flatMap((c) =>
    [...Array(10).keys()].flatMap((n) => [c.padStart(n, "a"), c.padStart(n, "a").padEnd(9, "b")])
  );
  const entries = ["", "\xff".repeat(255), ...texts].map((text, i) => {
    const time_us = numbers[i % numbers.length];
    return { seq: time_us % 1e10 % 2 ** 32, time_us, module: "link", level: "normal", text };
  });
  const printed = (json) => {
    const parts = [];
    const printer = new RecordPrinter({ json, write: (bytes) => parts.push(bytes.slice()) });
    const decoder = new LogDecoder({ record: (view) => printer.record(view), lost() {} });
    for (const { seq, time_us, text } of entries) {
      decoder.push(record(seq, { timeUs: time_us, text }));
    }
    printer.flush();
    return lines(new TextDecoder().decode(concat(parts)));
  };
  assert.deepEqual(printed(true), entries.map((entry) => JSON.stringify(entry)));
  assert.deepEqual(
    printed(false),
    entries.map(({ time_us, text }) => {
      const time = String(time_us).padStart(7, "0").replace(/\d{6}$/, ".$&").padStart(12);
      return `[${time}] link          normal  ${escapeBytes(text)}`;
    }),
  );
});

Deno.test("filters hide records without calling them lost", async () => {
  const log = [
    record(0),
    record(1, { module: 14 }),
    record(2, { level: 4 }),
    record(3, { level: 1 }),
  ];
  const { out } = await decode(log, "--module", "LINK", "--level", "normal", "--json");
  assert.deepEqual(lines(out).map((line) => JSON.parse(line).seq), [0, 3]);
  assertRefused(
    await decode(log, "--module", "lnk"),
    2,
    /cannot be "lnk": use general, ctrl, link/,
  );
});

Deno.test("decode finds its way back after damage, and says where it was", async () => {
  const broken = record(1).with(7, 200);
  const { code, out, err } = await decode(
    [record(0), broken, record(2), record(3).subarray(0, 25)],
    "--json",
  );
  assert.deepEqual(lines(out).map((line) => JSON.parse(line).seq ?? line), [0, '{"lost":1}', 2]);
  assert.deepEqual([code, lines(err)], [0, [
    "icefs: skipped 33 damaged or foreign bytes at offset 33",
    "icefs: skipped 25 damaged or foreign bytes at offset 99",
  ]]);
});

Deno.test("a sequence that wraps or starts again is no loss", () => {
  assert(
    decodeLog(concat([record(2 ** 32 - 1), record(0), record(1), record(0)])).every((entry) =>
      !("lost" in entry)
    ),
  );
});

Deno.test("a real card's log, a newer format, an empty log and no file each get their own words", async () => {
  assertRefused(
    await decode([new Uint8Array(5000).map((_, i) => i * i)]),
    1,
    /only Intel can decode it/,
  );
  assertRefused(
    await decode([sealed(record(0).with(4, 2).subarray(0, -4))]),
    1,
    /format version 2; use a newer icefs/,
  );
  assertRefused(await decode([]), 0, /the log is empty/);
  assertRefused(await icefs(["decode", "/no/such"]), 1, /cannot decode "\/no\/such": No such file/);
});

Deno.test("inspect sends a log to decode", async () => {
  const result = await icefs(["inspect", `${ROOT}/tests/fixtures/capture-v1.log`]);
  assertRefused(result, 1, /it is a firmware log, which "icefs decode" prints/);
});

Deno.test("decode streams a pipe, ends quietly at a closed one, and colours only a terminal", async () => {
  using folder = tempFolder();
  const here = { cwd: folder.path };
  Deno.writeFileSync(
    `${folder.path}/log`,
    concat(Array.from({ length: 30000 }, (_, seq) => record(seq, { level: 1 }))),
  );
  assert.equal(await ok("cat log | icefs decode - | wc -l", here), "30000\n");
  assert.deepEqual(await sh("icefs decode log | head -c 1; exit ${PIPESTATUS[0]}", here), {
    code: 0,
    out: "[",
    err: "",
  });
  const onTerminal = (env) =>
    ok(`head -c 33 log >one; env ${env} script -qec 'icefs decode one' /dev/null`, here);
  assert((await onTerminal("-u NO_COLOR")).includes("\x1b[31m"));
  assert(!(await onTerminal("NO_COLOR=1")).includes("\x1b"));
  assert(!(await ok("env -u NO_COLOR icefs decode one", here)).includes("\x1b"));
});
