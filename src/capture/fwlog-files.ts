/** The kernel's `fwlog/` files of one function, and nothing that only icefs has. */

import { MIB, utf8 } from "../base/bytes.ts";
import { codeOf, IcefsError, quote, withContext } from "../base/errors.ts";
import { parseAddress } from "../paste/report.ts";

export const DEBUGFS = "/sys/kernel/debug/ice";

export interface Settings {
  levels: Record<string, string>;
  nr_messages: number;
  log_size: string;
  enable: boolean;
}

/** Takes a function's folder, its `fwlog` folder or a PCI address, and returns the first. */
export function findFunction(given: string): string {
  const address = parseAddress(given.replace(/^pci\//, ""));
  const candidates = [given, `${given}/..`, ...address ? [`${DEBUGFS}/${address}`] : []];
  let denied = false;
  for (const folder of candidates) {
    try {
      if (folder.endsWith("/..") && !Deno.realPathSync(given).endsWith("/fwlog")) continue;
      Deno.statSync(`${folder}/fwlog/data`);
      return Deno.realPathSync(folder);
    } catch (error) {
      denied ||= codeOf(error) === "EACCES";
    }
  }
  const where = quote(address ? `${DEBUGFS}/${address}` : given);
  if (denied) throw new IcefsError("EACCES", `no permission to look into ${where}; run as root`);
  throw new IcefsError(
    "ENOENT",
    `${where} has no fwlog folder. Only function 0 has one, with the driver bound and firmware that can log` +
      (address ? '; is debugfs mounted, or did you mean "icefs run -- icefs capture ..."?' : ""),
  );
}

export class FwlogFiles {
  readonly #folder: string;
  /** A read gets only events that are strictly smaller than it, and FUSE splits one above 1 MiB. */
  readonly #buffer = new Uint8Array(MIB / 2);
  #data?: Deno.FsFile;

  constructor(functionFolder: string) {
    this.#folder = `${functionFolder}/fwlog`;
  }

  settings(): Settings {
    const read = (name: string): string =>
      withContext(
        `cannot read ${quote(`${this.#folder}/${name}`)}`,
        () => Deno.readTextFileSync(`${this.#folder}/${name}`),
      ).trim();
    const levels = [...read("modules/all").matchAll(/Module: (\w+), Log Level: (\w+)/g)].map((
      [, module, level],
    ) => [module, level]);
    return {
      levels: Object.fromEntries(levels),
      nr_messages: Number(read("nr_messages")),
      log_size: read("log_size"),
      enable: read("enable") === "1",
    };
  }

  write(name: string, value: string | number): void {
    withContext(`cannot write ${value} to ${quote(`${this.#folder}/${name}`)}`, () => {
      using file = Deno.openSync(`${this.#folder}/${name}`, { write: true });
      file.writeSync(utf8(`${value}\n`));
    });
  }

  /** Some of the events that wait, or none. Valid until the next call. */
  read(): Uint8Array {
    return withContext(`cannot read ${quote(`${this.#folder}/data`)}`, () => {
      this.#data ??= Deno.openSync(`${this.#folder}/data`);
      return this.#buffer.subarray(0, this.#data.readSync(this.#buffer) ?? 0);
    });
  }

  /** The next read opens the file anew, as it must after the driver was reloaded. */
  close(): void {
    this.#data?.close();
    this.#data = undefined;
  }
}
