/** What Linux's own driver was seen to do on this card. */

import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { createCards } from "../../mod.ts";
import { editedFirmware, rebind, running, takeMessages, traffic } from "../support/cards.ts";
import { ROOT } from "../support/shell.ts";

Deno.test("a record without package data fails before firmware hears of it", async () => {
  const pf = createCards().pf();
  const bare = editedFirmware(({ records }) => records[0].packageData = new Uint8Array(0));
  await takeMessages(pf);
  const entries = await traffic(
    pf,
    () => assert.rejects(pf.write("nvm/update", bare), { code: "EIO" }),
  );
  assert.deepEqual(entries.map(({ name }) => name), ["list_dev_caps", "req_res", "release_res"]);
  assert.deepEqual(await takeMessages(pf), [
    "Failed to send record package data to firmware, err -22 aq_err OK",
    "Failed to flash PLDM image, err -5",
  ]);
});

Deno.test("a package that icefs 0.1.0 built flashes and starts", async () => {
  const pf = createCards().pf();
  const file = Deno.readFileSync(`${ROOT}/tests/fixtures/package-v1.bin.gz`);
  await pf.write("nvm/update", new Uint8Array(gunzipSync(file)));
  await pf.write("nvm/activate", "1");
  assert.equal(await running(pf), "5.00");
});

Deno.test("a probe that ends in safe mode tells of its vectors and of RDMA", async () => {
  const pf = createCards({ ports: 1 }).pf();
  await pf.write("sim/fail", "download_pkg");
  await takeMessages(pf);
  await rebind(pf);
  assert.deepEqual(await takeMessages(pf), [
    "An unknown error occurred when loading the DDP package.  Entering Safe Mode.",
    "not enough device MSI-X vectors. wanted = 3, available = 2",
    "Reducing request to 1 MSI-X vectors for LAN traffic.",
    "RDMA is not supported on this device",
  ]);
});

Deno.test("only a card of more than four ports says that it has no RDMA", async () => {
  const ofRdma = async (ports) =>
    (await takeMessages(createCards({ ports }).pf())).filter((line) => line.includes("RDMA"));
  assert.deepEqual(await ofRdma(4), []);
  assert.deepEqual(await ofRdma(8), [
    "RDMA functionality is not available with the current device configuration.",
    "RDMA is not supported on this device",
  ]);
});
