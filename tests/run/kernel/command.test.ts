/** The command is treated as under a plain run. */

import assert from "node:assert/strict";
import { inGuest, kernelTest } from "../../support/kernel.ts";
import { finish, ICEFS, lines, ok, sh, start, tempFolder, text } from "../../support/shell.ts";

kernelTest("streams are binary-clean, apart, and whole behind a slow reader", async () => {
  using folder = tempFolder();
  await ok(
    `head -c 3000000 /dev/urandom >in
    cat in | icefs run --kernel -- bash -c 'tee /dev/stderr; cat <&3 >&4' 2>err 3< <(echo third) 4>fourth |
      { sleep 1; cat; } >out
    cmp in out; cmp in err; test "$(cat fourth)" = third`,
    { cwd: folder.path },
  );
});

kernelTest("output comes as it is written, and in order where both streams are one", async () => {
  const script = `exec icefs run --kernel -- sh -c 'echo ready; read x
    for i in 1 2 3; do echo $x$i; echo err$i >&2; done; exit 7' 2>&1`;
  const child = start(["bash", "-c", script], { stdin: "piped" });
  const reader = child.stdout.getReader();
  assert.equal(text((await reader.read()).value), "ready\n");
  reader.releaseLock();
  await ReadableStream.from([new TextEncoder().encode("out\n")]).pipeTo(child.stdin);
  const { code, out } = await finish(child);
  assert.deepEqual({ code, out }, { code: 7, out: "out1\nerr1\nout2\nerr2\nout3\nerr3\n" });
});

kernelTest("input that the command does not read stays for the next", async () => {
  using folder = tempFolder();
  const both = `{ icefs run --kernel -- sh -c 'read x; echo "[$x]"'; cat; }`;
  assert.equal(
    await ok(`seq 3 >in; ${both} <in; cat in | ${both}`, { cwd: folder.path }),
    "[1]\n2\n3\n".repeat(2),
  );
});

kernelTest("a reader that goes away is SIGPIPE, and a full disk is status 125", async () => {
  const { out, err } = await sh(`icefs run --kernel -- yes | head -1; echo \${PIPESTATUS[0]}
    icefs run --kernel -- echo lost >/dev/full; echo $?`);
  assert.equal(out, "y\n141\n125\n");
  assert.equal(err, "icefs: cannot write to standard output: No space left on device\n");
});

kernelTest("words, environment, folder, umask and limits are the caller's", async () => {
  using folder = tempFolder();
  const show =
    `bash -c 'printf "%s\\n" "$@" "$ODD" "\${#BIG}" "$PWD" "$(pwd -P)" "$(umask)" "$(ulimit -n)"
    uname -n; trap -p HUP; env | cut -d= -f1 | grep -v "^ICEFS_CARDS$" | sort' - "" $'a\\xff\\n"b' "--x y"`;
  const [host, guest] = (await ok(
    `mkdir "a, b:c"; ln -s "a, b:c" link; cd link; umask 027; ulimit -Sn 500; trap '' HUP
    export ODD=$'\\xfe =\\n' BIG=$(printf %0100000d 0)
    ${show} | od -c; echo ====; icefs run --kernel -- ${show} | od -c`,
    { cwd: folder.path },
  )).split("====\n");
  assert.equal(guest, host);
});

kernelTest("a command that cannot start gives 127 or 126", async () => {
  const { out, err } = await sh(
    "icefs run --kernel -- no-such-thing; echo $?; icefs run --kernel -- /etc/passwd; echo $?",
  );
  assert.equal(out, "127\n126\n");
  assert.deepEqual(lines(err), [
    'icefs: cannot run "no-such-thing": No such file or directory',
    'icefs: cannot run "/etc/passwd": Permission denied',
  ]);
});

kernelTest("signals reach the command, and its death by one is ours", async () => {
  const caught = ["SIGHUP", "SIGINT", "SIGUSR1", "SIGUSR2", "SIGALRM"];
  const script = `for s in ${caught.join(" ")}; do trap "echo $s" $s; done
    echo ready; while :; do sleep 0.05; done 2>/dev/null`;
  const child = start([ICEFS, "run", "--kernel", "--", "bash", "-c", script]);
  const reader = child.stdout.getReader();
  assert.equal(text((await reader.read()).value), "ready\n");
  for (const signal of caught) {
    child.kill(signal);
    assert.equal(text((await reader.read()).value), `${signal}\n`);
  }
  reader.releaseLock();
  child.kill("SIGTERM");
  const { signal, stderr } = await child.output();
  assert.deepEqual({ signal, err: text(stderr) }, { signal: "SIGTERM", err: "" });
});

kernelTest("what the command leaves running may finish, or is killed and named", async () => {
  const { code, out, err } = await inGuest(
    "setsid sleep 1000 & until pgrep -x sleep >/dev/null; do :; done; exec > >(cat); echo late",
  );
  assert.deepEqual({ code, out }, { code: 0, out: "late\n" });
  assert.match(err, /^icefs: killed what the command left running: "sleep" \(\d+\)\n$/);
});
