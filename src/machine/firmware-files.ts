/** The kernel's firmware loader, on whatever stands for /lib/firmware. */

import { fileName, latin1, utf8 } from "../base/bytes.ts";
import { codeOf, expected, IcefsError, quote, reasonOf, withContext } from "../base/errors.ts";
import { DDP_FOLDER } from "../driver/probe.ts";
import { readWhole } from "../os/files.ts";
import { unxz, unzstd, XzError } from "./decompress.ts";
import type { Notice } from "./options.ts";

export const FIRMWARE_FOLDER = "/lib/firmware";
export const COMMON_PACKAGE = `${DDP_FOLDER}/ice.pkg`;

type Unpack = (bytes: Uint8Array) => Uint8Array;

/** In the order in which the kernel tries them. */
const FORMS: readonly [string, Unpack][] = [["", (bytes) => bytes], [".zst", unzstd], [
  ".xz",
  unxz,
]];
const DDP_FILE = /^ice(-[\da-f]{16})?\.pkg(\.zst|\.xz)?$/;

/** The files that the loader sees. */
export interface FileView {
  /** Turns a path of theirs into one that this process can open. */
  locate(path: string): string;
  /** The built-in DDP packages have been put there, so one that is missing has been removed. */
  readonly isStocked?: boolean;
}

interface FirmwareRequest {
  /** The kernel's release, which has folders of its own. */
  readonly release: string;
  /** Gives the built-in DDP package, if that is to stand in for a missing one. */
  readonly makeDdp?: () => Uint8Array;
  /** For a card's first probe, which may come late, and sees the packages as they were at the start. */
  readonly booting?: boolean;
  /** Working folders, to fall back on. */
  readonly alsoIn?: readonly string[];
  /** A file that cannot be read is then not logged. */
  readonly optional?: boolean;
  /** Takes the loader's warnings for the kernel's log. */
  readonly warn?: (text: string) => void;
}

export function workingFolderNotice(file: string): string {
  return `${quote(file)} was found in the working folder; ` +
    `a real kernel would not look there, so copy it to ${FIRMWARE_FOLDER}`;
}

function isAbsence(error: unknown): boolean {
  return codeOf(error) === "ENOENT";
}

function namesIn(folder: string): string[] {
  try {
    return Array.from(Deno.readDirSync(folder), ({ name }) => name);
  } catch {
    return [];
  }
}

function readFirmware(path: string): Uint8Array {
  const { isFile, size } = Deno.statSync(path);
  if (!isFile || size === 0) throw new IcefsError("EINVAL", "it is empty, or no regular file");
  return readWhole(path);
}

function checkedFolder(folder: string): string {
  return withContext(`cannot use ${quote(folder)} as the firmware path`, () => {
    if (Deno.statSync(folder).isDirectory) return Deno.realPathSync(folder);
    throw new IcefsError("ENOTDIR", `give the folder that holds ${COMMON_PACKAGE}, not a file`);
  });
}

export class FirmwareFiles {
  /** /sys/module/firmware_class/parameters/path, as it was written. */
  customPath = "";
  /** A run puts its own files here. */
  view: FileView;
  /** What `uname -r` prints in a run, which is not the driver's version. */
  unameRelease?: string;
  readonly #notice: Notice;
  /** By path, the DDP packages that the firmware path had at the start. */
  readonly #atStart = new Map<string, Uint8Array | IcefsError>();
  /** Those of them that a probe has taken, so that all cards share one copy. */
  readonly #unpacked = new Map<string, Uint8Array>();

  constructor(folder: string | undefined, notice: Notice = () => {}) {
    this.#notice = notice;
    const root = folder === undefined ? undefined : checkedFolder(folder);
    this.view = {
      locate(path) {
        if (!path.startsWith(`${FIRMWARE_FOLDER}/`)) return path;
        if (root === undefined) throw new IcefsError("ENOENT", "there is no firmware path");
        return root + path.slice(FIRMWARE_FOLDER.length);
      },
    };
    if (root !== undefined) this.#keepPackages(root);
  }

  /** Whether the firmware path had a DDP package at the start, sound or not. */
  get hasPackage(): boolean {
    return this.#atStart.size > 0;
  }

  /** Nothing if there is none. `name` has one character for each byte, as the driver's strings do. */
  request(name: string, request: FirmwareRequest): Uint8Array | undefined {
    const { makeDdp, booting, alsoIn = [] } = request;
    const found = (!booting || this.hasPackage) &&
      this.#search(fileName(name), this.#folders(request), request);
    if (found) return found;
    if (makeDdp && name === COMMON_PACKAGE && (booting || !this.view.isStocked)) return makeDdp();
    for (const folder of new Set(alsoIn)) {
      const bytes = this.#search(fileName(name), [folder], request);
      if (!bytes) continue;
      this.#notice(workingFolderNotice(fileName(name)));
      return bytes;
    }
  }

  #folders({ release }: FirmwareRequest): string[] {
    const releases = [...new Set([this.unameRelease ?? release, release])];
    const withReleases = (folder: string): string[] => [
      ...releases.map((name) => `${folder}/${name}`),
      folder,
    ];
    // The kernel starts a relative path at the root.
    const custom = this.customPath === "" ? [] : [this.customPath.split("\n")[0]];
    return [
      ...custom.map((path) => path.startsWith("/") ? path : `/${path}`),
      ...withReleases(`${FIRMWARE_FOLDER}/updates`),
      ...withReleases(FIRMWARE_FOLDER),
    ];
  }

  /** A bad file is passed over. Only the last folder's error counts, and only ENOENT leads on. */
  #search(
    file: string,
    folders: readonly string[],
    request: FirmwareRequest,
  ): Uint8Array | undefined {
    for (const [suffix, unpack] of FORMS) {
      let result: Uint8Array | IcefsError | undefined;
      for (const folder of folders) {
        result = this.#tryFile(`${folder}/${file}${suffix}`, unpack, request);
        if (result instanceof Uint8Array) return result;
      }
      if (result && !isAbsence(result)) throw result;
    }
  }

  /** Nothing for a file that is not there, as most are: an error costs too much for each. */
  #tryFile(
    path: string,
    unpack: Unpack,
    { booting, optional, warn }: FirmwareRequest,
  ): Uint8Array | IcefsError | undefined {
    const bytes = booting ? this.#atStart.get(path) : this.#read(path);
    if (!bytes) return undefined;
    let failure: IcefsError;
    if (bytes instanceof IcefsError) {
      if (isAbsence(bytes)) return undefined;
      failure = bytes;
      if (!optional) warn?.(`loading ${latin1(utf8(path))} failed with error -${failure.errno}`);
    } else {
      try {
        if (!booting) return unpack(bytes);
        if (!this.#unpacked.has(path)) this.#unpacked.set(path, unpack(bytes));
        return this.#unpacked.get(path);
      } catch (error) {
        failure = expected(error);
        if (failure instanceof XzError) warn?.(failure.kernelMessage);
      }
    }
    this.#notice(`cannot load ${quote(path)}: ${failure.message}`);
    return failure;
  }

  #read(path: string): Uint8Array | IcefsError {
    try {
      return readFirmware(this.view.locate(path));
    } catch (error) {
      return new IcefsError(codeOf(error), reasonOf(error));
    }
  }

  /** No release is known yet, so every folder that could be named after one is looked into. */
  #keepPackages(root: string): void {
    const folders = ["/updates", ""].flatMap((parent) => [
      parent,
      ...namesIn(root + parent).filter((name) => /^\d/.test(name)).map((name) =>
        `${parent}/${name}`
      ),
    ]);
    for (const folder of folders) {
      for (const name of namesIn(`${root}${folder}/${DDP_FOLDER}`)) {
        const path = `${FIRMWARE_FOLDER}${folder}/${DDP_FOLDER}/${name}`;
        if (DDP_FILE.test(name)) this.#atStart.set(path, this.#read(path));
      }
    }
  }
}
