import assert from "node:assert/strict";
import { kernelTest } from "../../support/kernel.ts";
import { ok, pause, tempFolder } from "../../support/shell.ts";

/** An interactive bash in tmux. */
async function terminal() {
  const folder = tempFolder();
  const tmux = (words, env) =>
    ok(`tmux -S ${folder.path}/socket ${words}`, { cwd: folder.path, env });
  await tmux(`-f /dev/null new -d -x 120 -y 50 'SHELL=/bin/bash PS1="host> " bash --norc'`, {
    HOME: folder.path,
    // Else the dying shell writes its history while the folder is being removed.
    HISTFILE: "/dev/null",
    XDG_CACHE_HOME: Deno.env.get("XDG_CACHE_HOME") ?? `${Deno.env.get("HOME")}/.cache`,
  });
  let screen = "";
  return {
    tmux,
    press: (key) => tmux(`send-keys ${key}`),
    type: (line) => tmux(`send-keys -l -- "$LINE"`, { LINE: `${line}\r` }),
    async shows(pattern) {
      const isShown = async () => pattern.test(screen = (await tmux("capture-pane -p")).trimEnd());
      for (const endMs = Date.now() + 60_000; !(await isShown()); await pause(50)) {
        assert(Date.now() < endMs, `gave up waiting for ${pattern} in:\n${screen}`);
      }
    },
    async [Symbol.asyncDispose]() {
      await tmux("kill-server");
      folder[Symbol.dispose]();
    },
  };
}

kernelTest("the shell has a terminal with its size and job control", async () => {
  await using t = await terminal();
  await t.type("modes=$(stty -g); icefs run --kernel");
  await t.shows(/this shell sees the card[^]*\n\(icefs\) .*$/);
  await t.type("stty size; tty");
  await t.shows(/^50 120\n\/dev\/pts\/0\n/m);
  await t.tmux("resize-window -x 100 -y 40");
  await t.type(
    `until [ "$(stty size)" = "40 100" ]; do sleep 0.1; done; sh -c 'echo one; exec cat'`,
  );
  await t.shows(/^one$/m);
  await t.press("C-z");
  await t.shows(/Stopped .*\n\(icefs\) .*$/);
  await t.type("fg");
  await t.shows(/^sh -c 'echo one; exec cat'$/m);
  await t.type("two");
  await t.shows(/^two\ntwo$/m);
  await t.press("C-c");
  await t.shows(/\^C\n\(icefs\) .*$/);
  await t.type("exit");
  await t.shows(/host>$/);
  await t.type(`echo status $?; [ "$modes" = "$(stty -g)" ] && echo modes kept`);
  await t.shows(/^status 130\nmodes kept$/m);
});

kernelTest(
  "a command that reads no keys leaves them, and only one that does is stopped in the background",
  async () => {
    await using t = await terminal();
    await t.type("icefs run --kernel -- printf 'a\\nb\\n' & wait; icefs run --kernel -- true");
    await t.type("echo typed $((1 + 1))");
    await t.shows(/^a\nb\n[^]*^typed 2$/m);
    await t.type("clear; icefs run --kernel -- head -1 & wait; jobs");
    await t.shows(/Stopped [^]*host>$/);
    await t.type("clear; fg");
    await t.shows(/^icefs run --kernel -- head -1$/m);
    await t.type("now");
    await t.shows(/^now\nnow\nhost>$/m);
  },
);

kernelTest("Ctrl-Z and Ctrl-C act on the caller's whole job", async (test) => {
  await using t = await terminal();
  for (
    const [name, wait] of [["a command that reads", "cat"], ["one that does not", "sleep 999"]]
  ) {
    await test.step(name, async () => {
      await t.type(
        `clear; bash -c "icefs run --kernel -- sh -c 'echo ready; exec ${wait}'; echo went on"`,
      );
      await t.shows(/^ready$/);
      // Only the guest's terminal echoes a line that `cat` then repeats.
      if (wait === "cat") await t.type("key").then(() => t.shows(/^key\nkey$/m));
      await t.press("C-z");
      await t.shows(/\^Z\n.*Stopped [^]*host>$/);
      await t.type("clear; fg");
      await t.shows(/^bash -c .*$/);
      if (wait === "cat") await t.type("again").then(() => t.shows(/^again\nagain$/m));
      await t.press("C-c");
      await t.shows(/\^C\n+host>$/);
    });
  }
});

kernelTest("a password is not echoed, and kill -9 gives the terminal its modes back", async () => {
  await using t = await terminal();
  await t.type(
    `sh -c 'modes=$(stty -g); sh -c "echo \\$\\$ >pid; exec \\"\\$@\\"" - "$@"
      until [ "$modes" = "$(stty -g)" ]; do sleep 0.1; done; echo modes kept' - \\
      icefs run --kernel -- bash -c 'read -sp word: w; echo " \${#w}"; cat'`,
  );
  await t.shows(/^word:$/m);
  await t.type("secret");
  await t.shows(/^word: 6$/m);
  await t.tmux(`run-shell "kill -9 $(cat pid)"`);
  await t.shows(/^\s*modes kept$/m);
});

kernelTest("lines and an end of file that were typed ahead arrive", async () => {
  const out = await ok(
    `printf 'x\\ny\\n\\004' | script -qec 'icefs run --kernel -- tac' /dev/null`,
  );
  assert.equal(out, "x\r\ny\r\ny\r\nx\r\n");
});
