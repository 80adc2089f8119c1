/** The kernel's `fwlog/` files of one function, and nothing that only icefs has. */

import { MIB, utf8 } from "../base/bytes.ts";
import { codeOf, IcefsError, quote, reasonOf, withContext } from "../base/errors.ts";
import { parseAddress } from "../paste/names.ts";

/** The E610's driver has the same files. */
const DRIVER_FOLDERS = ["/sys/kernel/debug/ice", "/sys/kernel/debug/ixgbe"];
const LOCKDOWN = "/sys/kernel/security/lockdown";

export interface Settings {
  levels: Record<string, string>;
  nr_messages: number;
  log_size: string;
  enable: boolean;
}

/** The PCI address of a function whose folder is in debugfs. */
export function debugfsAddress(functionFolder: string): string | undefined {
  const at = functionFolder.lastIndexOf("/");
  const isThere = DRIVER_FOLDERS.includes(functionFolder.slice(0, at));
  return isThere ? functionFolder.slice(at + 1) : undefined;
}

function mayBeLockedDown(): boolean {
  try {
    return !Deno.readTextFileSync(LOCKDOWN).includes("[none]");
  } catch {
    return true;
  }
}

/** As `withContext`, and names what makes debugfs refuse even root. */
function inDebugfs<T>(context: string, action: () => T): T {
  try {
    return withContext(context, action);
  } catch (error) {
    if (codeOf(error) !== "EPERM" || !mayBeLockedDown()) throw error;
    throw new IcefsError(
      "EPERM",
      `${
        reasonOf(error)
      }; kernel lockdown, which Secure Boot turns on, closes these files even to root (see ${LOCKDOWN})`,
    );
  }
}

/** Takes a function's folder, its `fwlog` folder or a PCI address, and returns the first. */
export function findFunction(given: string): string {
  const address = parseAddress(given.replace(/^pci\//, ""));
  const inKernel = address ? DRIVER_FOLDERS.map((driver) => `${driver}/${address}`) : [];
  const candidates = [given, `${given}/..`, ...inKernel];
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
  const where = address ? inKernel.map(quote).join(" or ") : quote(given);
  if (denied) throw new IcefsError("EACCES", `no permission to look into ${where}; run as root`);
  const advice = address
    ? 'is debugfs mounted, or did you mean "icefs run -- icefs capture ..."?'
    : "give its PCI address, or its folder, such as mnt/0000:18:00.0";
  throw new IcefsError(
    "ENOENT",
    `there is no fwlog folder in ${where}. Only function 0 has one, with the driver bound and firmware that can log; ${advice}`,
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
      inDebugfs(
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
    inDebugfs(`cannot write ${value} to ${quote(`${this.#folder}/${name}`)}`, () => {
      using file = Deno.openSync(`${this.#folder}/${name}`, { write: true });
      file.writeSync(utf8(`${value}\n`));
    });
  }

  /** Some of the events that wait, or none. Valid until the next call. */
  read(): Uint8Array {
    return inDebugfs(`cannot read ${quote(`${this.#folder}/data`)}`, () => {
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
