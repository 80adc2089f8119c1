/**
 * Intel E810 network cards in software, for your own tests.
 *
 * {@linkcode createCards} gives cards in this process, on a clock that the test moves.
 * {@linkcode mount} puts cards on a folder, for programs that use files.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { buildFirmware, createCards } from "./mod.ts";
 *
 * using cards = createCards();
 * const pf = cards.pf();
 * await pf.write("nvm/update", buildFirmware({ set: { "fw.psid.api": "5.00" } }));
 * await pf.write("nvm/activate", "1");
 * assert.equal(await pf.readText("versions/running/fw.psid.api"), "5.00\n");
 * ```
 *
 * @module
 */

export { IcefsError } from "./src/base/errors.ts";
export type { TraceEntry } from "./src/card/trace.ts";
export type { FirmwareOptions } from "./src/machine/firmware-build.ts";
export type { CardOptions } from "./src/machine/options.ts";
export { type Cards, createCards, type Fault, type PhysicalFunction } from "./src/library/cards.ts";
export { buildFirmware, decodeLog, type LogRecord } from "./src/library/formats.ts";
export { type Mount, mount } from "./src/library/mount.ts";
