/** TypeScript to JavaScript, since no runtime takes TypeScript from under node_modules. */

import { dirname, join, relative } from "node:path";
import * as esbuild from "esbuild";

const MODULE_URL = /new URL\(\s*"([^"]+\.ts)",\s*import\.meta\.url,?\s*\)/g;

/** The bundles of a build lie side by side, so that each finds any other by its name alone. */
export function bundleName(source: string): string {
  return source.replace(/\.ts$/, "").replaceAll("/", "-");
}

/**
 * Keeps `import.meta.url` true. It stays the URL of the source file, which the package has too, so
 * files beside that are found. A module that is named for a Worker or a program gets a bundle.
 */
export function keepUrls(root: string, onModule: (source: string) => void): esbuild.Plugin {
  const rewrite = (source: string, text: string): string => {
    const other = /import\.meta(?!\.url\b)\S*/.exec(text);
    if (other) throw new Error(`${source}: use import.meta.url, since ${other[0]} is not bundled`);
    const own = `new URL(${JSON.stringify(`../../${source}`)}, import.meta.url).href`;
    return text.replace(new RegExp(`${MODULE_URL.source}|import\\.meta\\.url`, "g"), (_, path) => {
      if (path === undefined) return own;
      const module = join(dirname(source), path);
      onModule(module);
      return `new URL("./${bundleName(module)}.js", import.meta.url)`;
    });
  };
  return {
    name: "keep-urls",
    setup: (build) =>
      build.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
        contents: rewrite(relative(root, path), Deno.readTextFileSync(path)),
        loader: "ts",
      })),
  };
}

/** Writes `dist/RUNTIME/` below `into`, with a bundle for each entry and for each module it starts. */
export async function bundle(
  entries: readonly string[],
  { root, into, runtime }: { root: string; into: string; runtime: "deno" | "node" },
): Promise<void> {
  const sources = new Set(entries);
  const onModule = (source: string): void => void (runtime === "deno" && sources.add(source));
  let files: esbuild.OutputFile[] = [];
  try {
    for (let built = 0; built < sources.size;) {
      built = sources.size;
      ({ outputFiles: files } = await esbuild.build({
        absWorkingDir: root,
        entryPoints: [...sources].map((source) => ({ in: source, out: bundleName(source) })),
        outdir: join(into, "dist", runtime),
        write: false,
        bundle: true,
        splitting: true,
        format: "esm",
        platform: "node",
        packages: "external",
        logLevel: "silent",
        plugins: [keepUrls(root, onModule)],
        ...runtime === "node" && { target: "node20", inject: ["src/os/deno-in-node.ts"] },
      }));
    }
  } finally {
    await esbuild.stop();
  }
  Deno.mkdirSync(join(into, "dist", runtime), { recursive: true });
  for (const { path, contents } of files) Deno.writeFileSync(path, contents);
}
