/** `icefs decode`. */

import { IcefsError, quote, withContext } from "../base/errors.ts";
import { LOG_LEVELS, LOG_MODULES, LogDecoder } from "../formats/log-record.ts";
import { openInput } from "../os/files.ts";
import { checkChoice } from "../machine/options.ts";
import { print, wantsColour, warn } from "../os/output.ts";
import { RecordPrinter } from "./record-printer.ts";

const MAX_DAMAGE_WARNINGS = 10;

interface Options {
  readonly json?: boolean;
  readonly module?: string;
  readonly level?: string;
}

export function decode(
  path: string,
  { json = false, module = "all", level = "verbose" }: Options,
): void {
  const modules = module.split(",").map((name) => name.trim());
  for (const name of modules) checkChoice("the module", name, [...LOG_MODULES, "all"]);
  checkChoice("the level", level, LOG_LEVELS);
  const shown = LOG_MODULES.map((name) => modules.includes("all") || modules.includes(name));
  const maxLevel = (LOG_LEVELS as readonly string[]).indexOf(level);

  const printer = new RecordPrinter({ json, colour: wantsColour(), write: print });
  let damagedPlaces = 0;
  let ended = false;
  const decoder = new LogDecoder({
    record(record) {
      if (shown[record.module] && record.level <= maxLevel) printer.record(record);
    },
    lost: (count) => printer.lost(count),
    damaged(offset, length) {
      if ((ended && decoder.records === 0) || ++damagedPlaces > MAX_DAMAGE_WARNINGS) return;
      printer.flush();
      warn(`skipped ${length} damaged or foreign bytes at offset ${offset}`);
    },
  });

  const reading = <T>(action: () => T): T => withContext(`cannot decode ${quote(path)}`, action);
  const input = reading(() => openInput(path));
  const chunk = new Uint8Array(128 * 1024);
  let total = 0;
  for (let length; (length = reading(() => input.readSync(chunk))) !== null; total += length) {
    decoder.push(chunk.subarray(0, length));
    printer.flush();
  }
  ended = true;
  decoder.end();
  printer.flush();

  if (damagedPlaces > MAX_DAMAGE_WARNINGS) {
    warn(`skipped damaged bytes in ${damagedPlaces} places in all`);
  }
  if (total === 0) {
    warn("the log is empty: a batch arrives when it has nr_messages, or when logging is disabled");
  }
  reading(() => {
    if (decoder.newerVersion !== undefined) {
      throw new IcefsError(
        "EINVAL",
        `it has records of format version ${decoder.newerVersion}; use a newer icefs`,
      );
    }
    if (total > 0 && decoder.records === 0) {
      throw new IcefsError(
        "EINVAL",
        "it holds no icefs log records. If it comes from a real card, only Intel can decode it: send it to their support",
      );
    }
  });
}
