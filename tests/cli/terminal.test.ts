/** Every command on a pty, with no environment at all. The commands are those that the help lists. */

import assert from "node:assert/strict";
import { mountTest } from "../support/needs.ts";
import { finish, ICEFS, ok, PF0, start, tempFolder } from "../support/shell.ts";

/** Arguments with which a command succeeds. One that has no row here is run with none. */
const USES = {
  "mount": "mnt --background --log-rate 0",
  "run": "-- true",
  "capture": `mnt/${PF0} -o log --force -- /bin/sh -c 'echo down >mnt/${PF0}/sim/link'`,
  "decode": "log",
  "firmware build": "-o fw.bin",
  "firmware ddp": "-o ice.pkg",
  "inspect": "fw.bin",
};
/** With no arguments this would work for minutes. */
const TOO_SLOW = ["kernel build"];
const CRASH = /unexpected error|internal error|Uncaught|NotCapable|Requires \w+ access|^\s+at /m;

async function onTerminal(words, cwd) {
  const line = `env -i '${ICEFS}' ${words}`;
  const { code, out } = await finish(start(["script", "-qec", line, "/dev/null"], { cwd }));
  assert.doesNotMatch(out, CRASH, `icefs ${words}\n${out}`);
  return { code, out: out.replaceAll("\r\n", "\n") };
}

/** Tries each way to the help of a command and of those below it, and returns the ones that act. */
async function tryHelp(path) {
  const name = path.join(" ");
  const byParent = [...path.slice(0, -1), "help", ...path.slice(-1)].join(" ");
  const [help, short, asked, wrong] = await Promise.all(
    [`${name} --help`, `${name} -h`, byParent, `${name} --no-such`].map((w) => onTerminal(w)),
  );
  assert.equal(help.code, 0, help.out);
  assert(help.out.startsWith(["Usage: icefs", ...path].join(" ")), help.out);
  assert.deepEqual([short, asked], [help, help]);
  assert.match(`${wrong.code} ${wrong.out}`, /^2 icefs: [^\n]+\n$/);

  const list = /^Commands:\n(.*?)(\n\n|$(?!\n))/ms.exec(help.out)?.[1];
  if (!list) return [name];
  assert.match((await onTerminal(name)).out, /^Usage: /);
  const commands = [];
  for (const [, below] of list.matchAll(/^ {2}(?!help\b)([\w-]+)/gm)) {
    commands.push(...await tryHelp([...path, below]));
  }
  return commands;
}

mountTest("every command and every form of help works on a terminal", async () => {
  assert.match((await onTerminal("--version")).out, /^\d+\.\d+\.\d+\n$/);
  const commands = await tryHelp([]);
  assert(commands.includes("mount") && commands.includes("firmware build"));

  using folder = tempFolder();
  for (const name of Object.keys(USES).filter((name) => commands.includes(name))) {
    const { code, out } = await onTerminal(`${name} ${USES[name]}`, folder.path);
    assert.equal(code, 0, `icefs ${name}\n${out}`);
  }
  await ok("fusermount3 -u mnt", { cwd: folder.path });
  for (const name of commands.filter((name) => !USES[name] && !TOO_SLOW.includes(name))) {
    const { code, out } = await onTerminal(name, folder.path);
    assert(code === 0 || /^icefs: /m.test(out), `icefs ${name}\n${out}`);
  }
});
