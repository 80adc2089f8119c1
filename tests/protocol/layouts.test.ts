/** Driver and firmware share each layout, so these bytes were worked out from the kernel's headers. */

import assert from "node:assert/strict";
import { crc32 as zlibCrc32 } from "node:zlib";
import { createCards } from "../../mod.ts";
import { OPCODE } from "../../src/protocol/commands.ts";
import { DESCRIPTOR, FLAG, STATUS } from "../../src/protocol/descriptor.ts";
import * as ddp from "../../src/protocol/ddp.ts";
import * as firmware from "../../src/protocol/firmware.ts";
import * as locks from "../../src/protocol/locks.ts";
import * as log from "../../src/protocol/log.ts";
import * as nvm from "../../src/protocol/nvm.ts";
import * as address from "../../src/protocol/port/address.ts";
import * as link from "../../src/protocol/port/link.ts";
import * as topology from "../../src/protocol/scheduler/topology.ts";
import { latin1 } from "../../src/base/bytes.ts";
import { crc32 } from "../../src/base/crc32.ts";
import { MIN_SREV, TX_SELECTION } from "../../src/formats/flash/pfa.ts";
import { encodePldm, parsePldm } from "../../src/formats/pldm.ts";
import { fromHex } from "../support/cards.ts";

const PINS = [
  ["ice_aq_desc", DESCRIPTOR, {
    flags: 0x2400,
    opcode: 0xff30,
    length: 128,
    status: 14,
    addressHigh: 1,
    addressLow: 0x12345678,
  }, "0024 30ff 8000 0e00 00000000 00000000 00000000 00000000 01000000 78563412"],
  ["ice_aqc_get_ver", firmware.GET_VERSION, {
    build: 0xded4446f,
    major: 7,
    minor: 4,
    patch: 13,
    apiMajor: 1,
    apiMinor: 6,
    apiPatch: 11,
  }, "00000000 6f44d4de 00 07 04 0d 00 01 06 0b"],
  ["ice_aqc_driver_ver", firmware.DRIVER_VERSION, { major: 1, minor: 2, build: 3 }, "01 02 03"],
  ["ice_aqc_q_shutdown", firmware.QUEUE_SHUTDOWN, { unloading: 1 }, "01"],
  ["ice_aqc_clear_pxe", firmware.CLEAR_PXE, { rxCount: 2 }, "02"],
  [
    "ice_aqc_req_res",
    locks.RESOURCE,
    { id: 4, access: 2, timeoutMs: 180000, globalStatus: 1 },
    "0400 0200 20bf0200 00000000 0100",
  ],
  ["ice_aqc_list_caps", firmware.LIST_CAPS, { count: 9 }, "00 00 0000 09000000"],
  [
    "ice_aqc_list_caps_elem",
    firmware.CAPABILITY,
    { id: 0x49, major: 1, number: 3 },
    "4900 01 00 03000000",
  ],
  ["ice_aqc_manage_mac_read", address.MAC_READ, { flags: 0x10, count: 1 }, "1000 0000 01"],
  ["ice_aqc_manage_mac_read_resp", address.MAC_ENTRY, { port: 3, type: 1 }, "03 01"],
  [
    "ice_aqc_generic_sched_props",
    topology.SCHED_RESOURCES,
    { physicalLayers: 9, layers: 5 },
    "0900 0500",
  ],
  ["ice_aqc_get_set_tx_topo", topology.TX_TOPOLOGY, { setFlags: 0x32, getFlags: 2 }, "32 02"],
  ["ice_aqc_get_link_status", link.LINK_STATUS, { port: 1, events: 3 }, "01 00 0300"],
  ["ice_aqc_get_link_status_data", link.LINK_DATA, {
    info: 0xe1,
    autoneg: 1,
    maxFrame: 9728,
    fec: 2,
    speed: 0x400,
  }, "00 00 e1 01 00 00 0026 02 00 0004"],
  [
    "ice_aqc_set_event_mask",
    link.EVENT_MASK,
    { port: 1, mask: 0xeef9 },
    "01 00000000000000 f9ee",
  ],
  [
    "ice_aqc_nvm",
    nvm.NVM,
    { offset: 0x123456, flags: 0x81, module: 0x42, length: 4096 },
    "5634 12 81 4200 0010",
  ],
  [
    "ice_aqc_nvm_pass_comp_tbl",
    nvm.PASS_COMPONENT,
    { response: 1, code: 2, transfer: 5 },
    "01 02 00 05",
  ],
  ["ice_aqc_nvm_comp_tbl", nvm.COMPONENT_TABLE, {
    classification: 10,
    id: 6,
    stamp: 0x440,
    versionType: 1,
    versionLength: 9,
  }, "0a00 0600 00 40040000 01 09"],
  ["ice_aqc_download_pkg", ddp.DOWNLOAD_PACKAGE, { last: 1 }, "01"],
  [
    "ice_aqc_get_pkg_info",
    ddp.PACKAGE_INFO,
    { inNvm: 1, active: 2, activeAtBoot: 3 },
    `${"00".repeat(4 + 28 + 4)} 01 02 03`,
  ],
  [
    "ice_aqc_fw_log",
    log.FW_LOG,
    { flags: 0x0a, resolution: 10, moduleCount: 32 },
    "0a 00 0000 0a00 2000",
  ],
  ["ice_aqc_fw_log_cfg_resp", log.FW_LOG_ENTRY, { module: 2, level: 4 }, "0200 04 00"],
  [
    "ice_aqc_nvm_minsrev",
    MIN_SREV,
    { length: 5, valid: 3, "fw.mgmt": 0x10002, "fw.undi": 7 },
    "0500 0300 0200 0100 0700 0000",
  ],
  ["ice_aqc_nvm_tx_topo_user_sel", TX_SELECTION, { length: 1, flags: 0x10 }, "0100 10 00"],
];

Deno.test("structures have the kernel's bytes", () => {
  for (const [name, layout, fields, digits] of PINS) {
    const bytes = new Uint8Array(layout.size);
    bytes.set(fromHex(digits));
    assert.deepEqual([name, layout.encode(fields)], [name, bytes]);
    const zeros = layout.decode(new Uint8Array(layout.size));
    assert.deepEqual([name, layout.decode(bytes)], [name, { ...zeros, ...fields }]);
  }
});

Deno.test("flags, opcodes and statuses have the kernel's numbers", () => {
  assert.deepEqual(FLAG, {
    DD: 1,
    CMP: 2,
    ERR: 4,
    LB: 1 << 9,
    RD: 1 << 10,
    BUF: 1 << 12,
    SI: 1 << 13,
  });
  const { nvm_write_activate, nvm_update_empr, nvm_pkg_data, download_pkg, set_tx_topo } = OPCODE;
  assert.deepEqual([nvm_write_activate, nvm_update_empr, nvm_pkg_data, download_pkg, set_tx_topo], [
    0x707,
    0x709,
    0x70a,
    0xc40,
    0x417,
  ]);
  assert.deepEqual([STATUS.EBUSY, STATUS.EINVAL, STATUS.ENOSYS, STATUS.ESVN, STATUS.EBADBUF], [
    12,
    14,
    17,
    26,
    28,
  ]);
});

Deno.test("the flash has its fields where ice_nvm.c looks for them", async () => {
  using cards = createCards();
  const flash = await cards.pf().read("nvm/flash");
  const word = (offset, base = 0) => flash[base + 2 * offset] | flash[base + 2 * offset + 1] << 8;
  const bank = (pointer) => (word(pointer) & 0x7fff) * 4096;
  assert.equal(flash.length, 10485760);
  assert.equal(word(0) & 0xf8, 0x40);
  assert.equal(
    Array.from({ length: 0x8000 }, (_, i) => word(i)).reduce((a, b) => a + b) & 0xffff,
    0xbaba,
  );

  const nvm = bank(0x42);
  assert.equal(word(2, nvm) * 2 + 8, 330);
  assert.equal(word(0x14, nvm), 5);
  assert.deepEqual([0x18, 0x2d, 0x2e].map((offset) => word(352 + offset, nvm)), [
    0x4040,
    0xc967,
    0x8001,
  ]);

  const civ = latin1(flash.subarray(bank(0x44), bank(0x44) + 0x10000)).indexOf("$CIV");
  assert.equal(civ % 512, 0);
  assert.deepEqual(flash.slice(bank(0x44) + civ + 5, bank(0x44) + civ + 9), fromHex("00 ce0d 01"));

  const netlist = bank(0x46);
  assert.equal(word(0, netlist), 0x011b);
  const id = 6 + 2 * word(3, netlist);
  assert.deepEqual([2, 4, 6, 7, 8, 0x18, 0x19].map((offset) => word(id + offset, netlist)), [
    4,
    4,
    2,
    0x5000,
    0x16,
    0x11b9,
    0x0ba4,
  ]);

  let tlv = word(0x40) + 1;
  while (word(tlv) !== 0x16) tlv += 2 + word(tlv + 1);
  assert.equal(latin1(flash.subarray(2 * tlv + 6, 2 * tlv + 16)), "9K21850-00");
});

Deno.test("a PLDM package has the bytes of DSP0267", () => {
  const header = fromHex(
    "f018878ccb7d49439800a02f059aca02 01 5700 00000000000000000000000000 0800 01 01 76" +
      "01 1400 01 00000000 01 01 0100 01 72 0000 0200 8680 64" +
      "0100 0a00 0600 40040000 0200 0800 57000000 02000000 01 01 63",
  );
  const checksum = new Uint8Array(Uint32Array.of(zlibCrc32(header)).buffer);
  const bytes = Uint8Array.of(...header, ...checksum, 0xaa, 0xbb);
  const parsed = {
    version: fromHex("76"),
    records: [{
      version: fromHex("72"),
      descriptors: [{ type: 0, data: fromHex("8680") }],
      applicable: [0],
      packageData: fromHex("64"),
    }],
    components: [{
      classification: 10,
      id: 6,
      stamp: 0x440,
      options: 2,
      activation: 8,
      versionType: 1,
      version: fromHex("63"),
      image: fromHex("aabb"),
    }],
  };
  assert.deepEqual(parsePldm(bytes), parsed);
  assert.deepEqual(encodePldm(parsed), bytes);
});

Deno.test("our CRC-32 is zlib's at every length and alignment", () => {
  const bytes = new Uint8Array(40).map((_, i) => i * 37 + 200);
  for (let start = 0; start < 5; start++) {
    for (let end = start; end <= bytes.length; end++) {
      assert.equal(crc32(bytes, start, end), zlibCrc32(bytes.slice(start, end)));
    }
  }
});
