/** `--state DIR`: a file for each card's flash, and one user at a time. */

import { startsWith } from "../base/bytes.ts";
import { crc32 } from "../base/crc32.ts";
import { IcefsError, quote, withContext } from "../base/errors.ts";
import { type CardState, decodeState, encodeState } from "../formats/state-file.ts";
import { parseFile, replaceFile } from "../os/files.ts";

/** The server of an `icefs run` that has just ended may need this long to let go. */
const LOCK_WAIT_MS = 800;
const LOCK_POLL_MS = 20;

/** The cards that a folder holds, by number. Files are replaced whole, so this needs no lock. */
export function readStateFolder(path: string): Map<number, CardState> {
  const seen = new Map<number, Uint8Array>();
  const intern = (sector: Uint8Array): Uint8Array => {
    const sum = crc32(sector);
    const twin = seen.get(sum);
    if (twin && startsWith(twin, sector)) return twin;
    seen.set(sum, sector.slice());
    return seen.get(sum)!;
  };
  const stored = new Map<number, CardState>();
  for (const { name } of Deno.readDirSync(path)) {
    const index = /^card-(0|[1-9]\d{0,3})\.nvm$/.exec(name)?.[1];
    if (index === undefined) continue;
    const what = "state (it was left as it is; move it away to start anew)";
    stored.set(
      Number(index),
      parseFile(`${path}/${name}`, { what }, (bytes) => decodeState(bytes, intern)),
    );
  }
  return stored;
}

export class StateFolder {
  /** What was there, by card number. */
  readonly stored: Map<number, CardState>;
  readonly #path: string;
  readonly #folder: Deno.FsFile;

  /** Reads and checks all that is there, and changes none of it. */
  constructor(path: string) {
    const context = `cannot keep state in ${quote(path)}`;
    this.#path = withContext(context, () => {
      Deno.mkdirSync(path, { recursive: true });
      return Deno.realPathSync(path);
    });
    this.#folder = withContext(context, () => Deno.openSync(this.#path));
    try {
      withContext(context, () => this.#lock());
      this.stored = readStateFolder(this.#path);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  save(index: number, state: CardState): void {
    const path = `${this.#path}/card-${index}.nvm`;
    withContext(
      `cannot save the flash to ${quote(path)}`,
      () => replaceFile(path, encodeState(state)),
    );
    try {
      this.#folder.syncSync();
    } catch {
      // Some file systems cannot sync a folder, and the new file is in place either way.
    }
  }

  close(): void {
    this.#folder.close();
  }

  #lock(): void {
    const idle = new Int32Array(new SharedArrayBuffer(4));
    for (let waitedMs = 0; !this.#folder.tryLockSync(true); waitedMs += LOCK_POLL_MS) {
      if (waitedMs >= LOCK_WAIT_MS) {
        throw new IcefsError(
          "EBUSY",
          "it is in use by another icefs; end that one, or name another folder",
        );
      }
      Atomics.wait(idle, 0, 0, LOCK_POLL_MS);
    }
  }
}
