import { latin1 } from "../base/bytes.ts";
import { checkShape, IS } from "../base/shape.ts";
import { LOG_LEVELS, LOG_MODULES, LogDecoder } from "../formats/log-record.ts";
import { type FirmwareOptions, makeFirmware } from "../machine/firmware-build.ts";

/**
 * Makes a PLDM package that updates an icefs card, as `icefs firmware build` does.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { buildFirmware, createCards } from "../../mod.ts";
 *
 * using cards = createCards({ model: "e810" });
 * const forAnotherCard = buildFirmware({ model: "e830" });
 * await assert.rejects(cards.pf().write("nvm/update", forAnotherCard), { code: "ENOENT" });
 * ```
 */
export function buildFirmware(options: FirmwareOptions = {}): Uint8Array {
  return makeFirmware(options, () => {});
}

/** A firmware log message, or a count of messages that are missing: a line of `icefs decode --json`. */
export type LogRecord =
  | { seq: number; time_us: number; module: string; level: string; text: string }
  | { lost: number };

/**
 * Decodes what was read from `fwlog/data`. Bytes that are no record are passed over.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { createCards, decodeLog } from "../../mod.ts";
 *
 * using cards = createCards({ logRate: 0 });
 * const pf = cards.pf();
 * await pf.write("fwlog/modules/link", "verbose");
 * await pf.write("fwlog/enable", "1");
 * await pf.write("sim/link", "down");
 * const [first] = decodeLog(await pf.read("fwlog/data"));
 * assert.equal("text" in first && first.text, "port 0: link down");
 * ```
 */
export function decodeLog(log: Uint8Array): LogRecord[] {
  checkShape("the log", log, IS.bytes);
  const records: LogRecord[] = [];
  const decoder = new LogDecoder({
    record({ seq, timeUs, module, level, bytes, textStart, textEnd }) {
      const text = latin1(bytes.subarray(textStart, textEnd));
      records.push({
        seq,
        time_us: timeUs,
        module: LOG_MODULES[module],
        level: LOG_LEVELS[level],
        text,
      });
    },
    lost: (lost) => records.push({ lost }),
    damaged() {},
  });
  decoder.push(log);
  decoder.end();
  return records;
}
