/** What a run says, and what it keeps to itself. */

import assert from "node:assert/strict";
import { mountTest } from "../../support/needs.ts";
import { mounted, ok, tempFolder } from "../../support/shell.ts";
import { inRun } from "./script.ts";

const NOISY = `exec 2>/dev/null
  for twice in 1 2; do test ! -e $B/devices/$A/sriov_numvfs; ! ip link show ens1f0; ! rmmod ice; done
  test ! -e $B/devices/$A/nonsense; ! ip link show nonsense0; ! echo sideways >$P/sim/link
  sleep 600 & until [ "$(cat /proc/$!/comm)" = sleep ]; do :; done`;

mountTest("lacks are named once, and so are leftovers, unless the run is quiet", async () => {
  const [{ said }, quiet] = await Promise.all([
    inRun(NOISY),
    inRun(NOISY, { options: "--quiet --set fw.app=1.4.0.0" }),
  ]);
  assert.equal(said.length, 5, said.join("\n"));
  assert.match(said[0], /"sriov_numvfs" in \/sys is not modelled: .* the lack is icefs's$/);
  assert.match(said[1], /interface .* is not modelled/);
  assert.match(said[2], /^unloading the module ice is not modelled/);
  assert.match(said[3], /sim\/link: cannot take "sideways"/);
  assert.match(said[4], /^killed what the command left running: "sleep" \(\d+\)$/);
  assert.deepEqual(quiet.said, []);
});

const STARTS = {
  "--firmware-path .":
    /^--firmware-path "." has no DDP package, so the driver is in safe mode on 0000:18:00.0 and 1 more; .*icefs firmware ddp -o \.\/intel/,
  "--firmware-path . --set fw.app=1.3.1.0": /has no DDP package, so the built-in one stands in/,
  "--set fw.app=1.4.0.0": /^the driver is in safe mode on .* higher than the driver supports/,
  "--set fw.mgmt.api=2.0": /^the driver's probe failed on .* NVM image is newer than expected/,
};

mountTest("options that leave a card dead or in safe mode get one line", async () => {
  await Promise.all(
    Object.entries(STARTS).map(async ([options, pattern]) => {
      const { said } = await inRun(":", { options });
      assert.equal(said.length, 1, said.join("\n"));
      assert.match(said[0], pattern);
    }),
  );
  const mount = await mounted(["--set", "fw.app=1.4.0.0"]);
  await mount[Symbol.asyncDispose]();
  assert.match(await mount.errors, /^icefs: the driver is in safe mode/);
});

mountTest("the server's death is told even in a quiet run, and nothing hangs", async () => {
  // The server's order names the command's pid. Its watcher, a shell, has the same words.
  const { out, said } = await inRun(
    `for process in /proc/[0-9]*; do
      if grep -sqa "server-main\\..s.$$.$" $process/cmdline && [ $(<$process/comm) != sh ]; then kill -9 \${process#/proc/}; fi
    done
    while cat $P/ddp/state >/dev/null 2>&1; do :; done; echo on`,
    { options: "--quiet" },
  );
  assert.deepEqual({ out, said }, {
    out: ["on"],
    said: ["the server died (signal KILL), so this run has lost its cards and its /sys"],
  });
});

const OWN_PROMPTS = {
  sh: "export PS1='mine> '",
  bash: `echo 'PROMPT_COMMAND="PS1=mine\\>"' >.bashrc`,
  zsh: `echo 'theme() { PS1="mine>" }; PS1="mine>"; precmd_functions+=(theme)' >.zshrc`,
  fish:
    "mkdir -p .config/fish .local/share/fish/generated_completions; echo 'function fish_prompt; echo mine\\>; end' >.config/fish/config.fish",
};

for (const [shell, setUp] of Object.entries(OWN_PROMPTS)) {
  mountTest(`the prompt of ${shell} is the user's own, and marked`, async () => {
    using home = tempFolder();
    const out = await ok(
      `${setUp}; printf 'true\\nexit\\n' | SHELL=$(command -v ${shell}) script -qec 'icefs run' /dev/null`,
      { cwd: home.path, env: { HOME: home.path, TERM: "dumb" } },
    );
    assert.match(out, /\(icefs\) mine>/);
    assert.doesNotMatch(out, /\(icefs\) \(icefs\)/);
  });
}
