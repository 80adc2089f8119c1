/** Real processes and real mounts. */

import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url)).slice(0, -1);
export const ICEFS = `${ROOT}/bin/icefs`;
export const PF0 = "0000:18:00.0";
export const PF1 = "0000:18:00.1";
const ENV = { PATH: `${ROOT}/bin:${Deno.env.get("PATH")}:/usr/sbin:/sbin`, LC_ALL: "C" };

export const text = (bytes) => new TextDecoder().decode(bytes);
export const lines = (output) => output.split("\n").slice(0, -1);
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const isMounted = (path) => Deno.readTextFileSync("/proc/mounts").includes(` ${path} `);

export function tempFolder() {
  const path = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "icefs-test-" }));
  return {
    path,
    [Symbol.dispose]() {
      for (const line of lines(Deno.readTextFileSync("/proc/mounts"))) {
        const target = line.split(" ")[1].replaceAll("\\040", " ");
        if (target.startsWith(`${path}/`)) {
          new Deno.Command("fusermount3", { args: ["-uz", target] }).outputSync();
        }
      }
      Deno.removeSync(path, { recursive: true });
    },
  };
}

export async function until(condition, what = String(condition)) {
  for (let tries = 0; !(await condition()); tries++) {
    assert(tries < 6000, `gave up waiting for ${what}`);
    await pause(5);
  }
}

/** `until` for scripts: `await CONDITION`. */
export const AWAIT = `await() {
  for _ in $(seq 1200); do if eval "$1" >/dev/null 2>&1; then return; fi; sleep 0.05; done
  { echo "never true: $1"; dmesg | tail -n 20; } >&2; exit 1
}`;

export function start([program, ...args], { env, ...options } = {}) {
  return new Deno.Command(program, {
    args,
    env: { ...ENV, ...env },
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    ...options,
  }).spawn();
}

export async function finish(child) {
  const watchdog = setTimeout(() => child.kill("SIGKILL"), 150_000);
  const { code, stdout, stderr } = await child.output();
  clearTimeout(watchdog);
  return { code, out: text(stdout), err: text(stderr) };
}

export const sh = (script, options) => finish(start(["bash", "-c", script], options));
export const icefs = (args, options) => finish(start([ICEFS, ...args], options));

/** The output of a script in which nothing may fail. */
export async function ok(script, options) {
  const { code, out, err } = await sh(`set -eo pipefail\n${script}`, options);
  assert.equal(code, 0, `${script}\n${out}${err}`);
  return out;
}

/** A failure of icefs is one line, with nothing on standard output. */
export function assertRefused({ code, out, err }, status, pattern) {
  assert.match(err, /^icefs: [^\n]+\n$/);
  assert.match(err, pattern);
  assert.deepEqual({ code, out }, { code: status, out: "" });
}

/** `icefs mount` in the foreground, on a new folder unless one is given. */
export async function mounted(options = [], path) {
  const folder = tempFolder();
  path ??= `${folder.path}/mnt`;
  const child = start([ICEFS, "mount", path, ...options]);
  const errors = new Response(child.stderr).text();
  const banner = child.stdout.getReader();
  const { done } = await banner.read();
  await banner.cancel();
  if (done) assert.fail(`no mount: ${await errors}`);
  let running = true;
  const status = child.status.finally(() => running = false);
  const pf = `${path}/${PF0}`;
  const inCard = { cwd: pf, env: { T: folder.path } };
  return {
    path,
    pf,
    status,
    errors,
    /** A folder outside the mount, which scripts know as $T. */
    scratch: folder.path,
    pid: child.pid,
    kill: (signal) => child.kill(signal),
    sh: (script) => sh(script, inCard),
    ok: (script) => ok(script, inCard),
    read: (name) => Deno.readTextFileSync(`${pf}/${name}`),
    write: (name, value) => Deno.writeTextFileSync(`${pf}/${name}`, value),
    async [Symbol.asyncDispose]() {
      if (running) child.kill("SIGTERM");
      await status;
      folder[Symbol.dispose]();
      assert.doesNotMatch(await errors, /internal error/);
    },
  };
}
