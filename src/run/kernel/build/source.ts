/** Where the kernel's source comes from. */

import { createHash } from "node:crypto";
import { MIB } from "../../../base/bytes.ts";
import { IcefsError, quote, reasonOf, UsageError, withContext } from "../../../base/errors.ts";
import { writeAll } from "../../../os/files.ts";
import { warn } from "../../../os/output.ts";
import { namesIn, removeTree, shortHash, statOf } from "./cache.ts";
import { DEBIAN_PACKAGE, DEBIAN_TARBALL, tarballId, treeId } from "./identity.ts";
import { findProgram, runProgram } from "./programs.ts";
import { Progress } from "./progress.ts";

interface Release {
  readonly url: string;
  readonly sha256: string;
}

/** The sum is the one that Buildroot and OpenWrt quote from kernel.org's sha256sums.asc. */
const PINNED: Release = {
  url: "https://cdn.kernel.org/pub/linux/kernel/v6.x/linux-6.12.112.tar.xz",
  sha256: "164dc9d1f6c93c61a15e1f071c48379b467f2b17c469cce7223471968208ed03",
};
const MAX_DOWNLOAD_BYTES = 512 * MIB;
const DOWNLOAD_PATIENCE_MS = 60_000;

/** Half of the source's bytes, which no build of ours reads. Their Kconfig files are still needed. */
const NOT_UNPACKED = [
  "*/drivers/gpu/*.[ch]",
  "*/drivers/net/wireless/*.[ch]",
  "*/drivers/accel/*.[ch]",
  "*/drivers/media/*.[ch]",
  "*/sound/soc/*.[ch]",
  "*/boot/dts/*.dts*",
  "*/Documentation/*.rst",
  "*/Documentation/devicetree",
  "*/tools/testing",
  "*/tools/perf",
];

export interface Source {
  /** The same for the same source, and fit for a file name. */
  readonly id: string;
  readonly name: string;
  /** Programs, beyond those of any build. */
  readonly needs: readonly string[];
  /** Returns the folder with the source, which it may put into `work`. */
  open(work: string): Promise<string>;
}

export async function sourceAt(path: string): Promise<Source> {
  const full = withContext(`cannot use ${quote(path)} as --source`, () => Deno.realPathSync(path));
  const info = Deno.statSync(full);
  if (info.isDirectory) {
    requireLinux(full, path);
    return { id: await treeId(full), name: full, needs: [], open: () => Promise.resolve(full) };
  }
  if (!info.isFile) {
    throw new UsageError(`cannot use ${quote(path)} as --source: give a folder or a tarball`);
  }
  return packed({ id: await tarballId(full), name: full }, () => Promise.resolve(full));
}

export async function defaultSource(): Promise<Source> {
  if (statOf(DEBIAN_TARBALL)) return await sourceAt(DEBIAN_TARBALL);
  return await aptSource() ?? releaseSource(PINNED);
}

/** Debian's package, if apt has it. It is only downloaded, which needs no root. */
export async function aptSource(): Promise<Source | undefined> {
  if (!findProgram("apt-get") || !findProgram("dpkg-deb")) return undefined;
  let file: string | undefined;
  await runProgram(["apt-get", "download", "--print-uris", DEBIAN_PACKAGE], {
    action: "ask apt",
    cwd: "/",
    onLine: (line) => file ??= line.split(" ").find((word) => /^[^/]+\.deb$/.test(word)),
  }).catch(() => {});
  if (!file) return undefined;
  return packed({ id: `debian-${await shortHash(file)}`, name: file }, async (cwd) => {
    warn(`downloading ${DEBIAN_PACKAGE} with apt`);
    await runProgram(["apt-get", "download", DEBIAN_PACKAGE], {
      action: `download ${DEBIAN_PACKAGE} ("apt-get update" or --source may help)`,
      cwd,
    });
    await runProgram(["dpkg-deb", "--extract", file!, "."], { action: `unpack ${file}`, cwd });
    return cwd + DEBIAN_TARBALL;
  });
}

export function releaseSource(release: Release): Source {
  const id = `release-${release.sha256.slice(0, 12)}`;
  return packed({ id, name: release.url }, async (folder) => {
    const path = `${folder}/${release.url.split("/").at(-1)}`;
    try {
      await download(release, path);
    } catch (error) {
      throw new IcefsError(
        "EIO",
        `cannot download ${release.url}: ${reasonOf(error)}; ` +
          "with a copy of it, run: icefs kernel build --source FILE",
      );
    }
    return path;
  });
}

async function download({ url, sha256 }: Release, path: string): Promise<void> {
  const stalled = new AbortController();
  const watch = () =>
    setTimeout(() => stalled.abort(new Error("the server is silent")), DOWNLOAD_PATIENCE_MS);
  let timer = watch();
  try {
    const response = await fetch(url, { signal: stalled.signal });
    if (!response.ok || !response.body) {
      await response.body?.cancel();
      throw new Error(`the server answers ${response.status}`);
    }
    using file = Deno.createSync(path);
    using progress = new Progress(`downloading ${url}`, {
      total: Number(response.headers.get("content-length")),
    });
    const hash = createHash("sha256");
    for await (const part of response.body) {
      clearTimeout(timer);
      timer = watch();
      if (progress.advance(part.length) > MAX_DOWNLOAD_BYTES) throw new Error("it has no end");
      hash.update(part);
      writeAll(file, part);
    }
    const found = hash.digest("hex");
    if (found !== sha256) throw new Error(`its SHA-256 is ${found}, and should be ${sha256}`);
  } finally {
    clearTimeout(timer);
  }
}

/** A source that is unpacked once. `obtain` gets a folder to download into, and returns a tarball. */
function packed(
  { id, name }: { id: string; name: string },
  obtain: (folder: string) => Promise<string>,
): Source {
  async function open(work: string): Promise<string> {
    const [tree, scratch] = [`${work}/source`, `${work}/unpacking`];
    if (statOf(tree)) return tree;
    const files = `${scratch}/files`;
    removeTree(scratch);
    Deno.mkdirSync(files, { recursive: true });
    try {
      const tarball = await obtain(scratch);
      warn(`unpacking ${name}`);
      const exclusions = NOT_UNPACKED.map((pattern) => `--exclude=${pattern}`);
      await runProgram(["tar", "--no-same-owner", ...exclusions, "-xf", tarball], {
        action: `unpack ${quote(name)}`,
        cwd: files,
      });
      const top = namesIn(files);
      const found = top.length === 1 ? `${files}/${top[0]}` : files;
      requireLinux(found, name);
      Deno.renameSync(found, tree);
    } finally {
      removeTree(scratch);
    }
    return tree;
  }
  return { id, name, needs: /\.(t?xz|deb)$/.test(name) ? ["tar", "xz"] : ["tar"], open };
}

function requireLinux(tree: string, name: string): void {
  const lacking = ["Makefile", "arch/um/Kconfig", "drivers/net/ethernet/intel/ice"]
    .find((path) => !statOf(`${tree}/${path}`));
  if (lacking) throw new UsageError(`${quote(name)} is not Linux's source: it has no ${lacking}`);
}
