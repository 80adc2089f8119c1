/** A mount that a Worker serves, so that this thread may use it with any call. */

import { type Code, IcefsError } from "../base/errors.ts";
import { checkShape, IS } from "../base/shape.ts";
import { type CardOptions, checkOptions } from "../machine/options.ts";
import { IS_DENO } from "../os/runtime.ts";

/** Cards on a folder. Disposing of it unmounts, whether files are open or not. */
export interface Mount extends AsyncDisposable {
  /** The real path of the folder. */
  readonly path: string;
  /** The PCI address of every function, and so the names in that folder. */
  readonly addresses: readonly string[];
}

/** What the Worker sends: first how the mount went, and later that it has ended. */
export type WorkerReport =
  | { path: string; addresses: string[] }
  | { code: Code; message: string }
  | "ended";

/**
 * Mounts cards on an empty or a new folder, as `icefs mount` does. It needs Deno, with
 * `--allow-ffi`, `--allow-read`, `--allow-write` and `--allow-env=PATH`.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { mount } from "../../mod.ts";
 *
 * const folder = Deno.makeTempDirSync();
 * {
 *   await using cards = await mount(folder, { set: { "fw.psid.api": "4.20" } });
 *   const version = `${cards.path}/${cards.addresses[0]}/versions/running/fw.psid.api`;
 *   assert.equal(Deno.readTextFileSync(version), "4.20\n");
 * }
 * Deno.removeSync(folder);
 * ```
 */
export async function mount(folder: string, options: CardOptions = {}): Promise<Mount> {
  if (!IS_DENO) {
    throw new IcefsError(
      "EOPNOTSUPP",
      'mount needs Deno; in Node, use createCards, or start "icefs mount DIR --background"',
    );
  }
  checkShape("the folder", folder, IS.text);
  checkOptions(options);
  const worker = new Worker(new URL("./mount-worker.ts", import.meta.url), {
    type: "module",
  });
  const nextReport = (): Promise<WorkerReport> =>
    new Promise((resolve, reject) => {
      worker.onmessage = ({ data }) =>
        data.code ? reject(new IcefsError(data.code, data.message)) : resolve(data);
      worker.onerror = (event) => {
        event.preventDefault();
        reject(new IcefsError("EIO", `cannot serve the mount: ${event.message}`));
      };
    });

  worker.postMessage({ folder, options });
  const report = await nextReport().catch((error) => {
    worker.terminate();
    throw error;
  }) as Pick<Mount, "path" | "addresses">;
  const ended = nextReport().finally(() => worker.terminate());
  // A failure of the serving is for whoever disposes of the mount.
  ended.catch(() => {});
  return {
    ...report,
    async [Symbol.asyncDispose](): Promise<void> {
      worker.postMessage("stop");
      await ended;
    },
  };
}
