import assert from "node:assert/strict";
import { kmsgDevice } from "../../../fs/sys/kmsg.ts";
import { utf8 } from "../../../src/base/bytes.ts";
import { Clock } from "../../../src/base/clock.ts";
import { KernelLog } from "../../../src/driver/kmsg.ts";
import { text } from "../../support/shell.ts";

Deno.test("a message keeps its facility, unless that is the kernel's", () => {
  const file = kmsgDevice({ log: new KernelLog(new Clock()) }).open({ nonblocking: true });
  const read = ["plain\n", "<3>error", "<30>daemon", "<2078>wrapped"].map((written) => {
    file.write(utf8(written));
    return text(file.read(100, 1));
  });
  assert.deepEqual(read, [
    "12,0,0,-;plain\n",
    "11,1,0,-;error\n",
    "30,2,0,-;daemon\n",
    "30,3,0,-;wrapped\n",
  ]);
});
