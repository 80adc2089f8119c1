import assert from "node:assert/strict";
import { buildFirmware } from "../../mod.ts";
import { offerFor } from "../../src/cli/completion/offer.ts";
import { defineProgram } from "../../src/cli/program.ts";
import { findModel } from "../../src/formats/models.ts";
import { DEFAULT_VERSIONS } from "../../src/formats/versions.ts";
import { lines, ok, ROOT, tempFolder } from "../support/shell.ts";

const MANUAL = `${ROOT}/share/man/man1/icefs.1`;

async function offer(line, program = defineProgram()) {
  const found = await offerFor(program, line.split(" "));
  return Array.isArray(found) ? found.map(({ word }) => word) : found;
}

Deno.test("what is offered follows from the place on the line", async () => {
  for (
    const [line, expected] of Object.entries({
      "f": ["firmware", "faults"],
      "_": [],
      "help firmware b": ["build"],
      "kernel build --source ": "files",
      "mount --state --cards ": "folders",
      "mount --timing ": ["instant", "real"],
      "mount --log-rate ": ["off"],
      "mount --cards ": [],
      "mount --sim 18:00.1/te": ["18:00.1/temperature="],
      "mount m --b": ["--background"],
      "decode - --level w": ["warning"],
      "decode --module link,nv": ["link,nvm"],
      "capture -o ": "files",
      "capture . --level all=normal,lin": ["all=normal,link=", "all=normal,link_topo="],
      "capture . -o f -- ": { commandAt: 6 },
      "run --seed 1 ls --k": { commandAt: 4 },
      "run -- --k": { commandAt: 3 },
      "run --nonsense=": [],
      "completion z": ["zsh"],
    })
  ) assert.deepEqual(await offer(line), expected, line);
  for (const model of await offer("run --model ")) assert(findModel(model), model);
});

Deno.test("firmware build is offered just the keys that it takes", async () => {
  const takes = (word) => {
    const key = word.slice(0, -1);
    try {
      return buildFirmware({ set: { [key]: DEFAULT_VERSIONS[key] ?? "1028:0abc" } });
    } catch {
      return false;
    }
  };
  assert.deepEqual(await offer("firmware build --set "), (await offer("run --set ")).filter(takes));
});

Deno.test("a new command is completed from its definition alone", async () => {
  const program = defineProgram();
  program.command("polish").option("--cloth <silk|wool>").option("--log <file>");
  assert.deepEqual(await offer("pol", program), ["polish"]);
  assert.deepEqual(await offer("polish ", program), ["--cloth", "--log", "--help"]);
  assert.deepEqual(await offer("polish --cloth=w", program), ["--cloth=wool"]);
});

/** What is typed before a Tab, and the line after it. */
const TYPED = {
  "dec": "decode",
  "run --timing=r": "run --timing=real",
  "run --set 0000:18:00.1/link.sp": "run --set 0000:18:00.1/link.speed=",
  "run --like=rep": "run --like=report one.txt",
  "inspect rep": "inspect report one.txt",
  "mount --state re": "mount --state results/",
  "run --cards 2 -- fusermount3-al": "run --cards 2 -- fusermount3-alike",
  "run cat rep": "run cat report one.txt",
};

/** Types at a terminal. Ctrl-A then turns each line into a command that saves it. */
const atTerminal = (shell, setUp) => (typed) =>
  `script -qec '${shell}' /dev/null >/dev/null <<'END'\n${setUp}\n${
    typed.map((line) => `icefs ${line}\t\x01echo >>lines \n`).join("")
  }exit\nEND\ncut -d' ' -f2- lines`;

const inFish = (typed) =>
  `fish --no-config -c 'icefs completion fish | source
    for line in $argv
      echo (string replace -r "[^ ]*\\$" "" -- $line)(complete -C "icefs $line" | cut -f1)
    end' ${typed.map((line) => `'${line}'`).join(" ")}`;

function tabTest(shell, script, typed = Object.keys(TYPED)) {
  Deno.test(`Tab completes in ${shell}`, async () => {
    using folder = tempFolder();
    const out = await ok(
      `mkdir results bin; touch 'report one.txt'; ln -s /bin/true bin/fusermount3-alike
      export PATH=$PWD/bin:$PATH ZDOTDIR=$PWD HISTFILE=/dev/null TERM=xterm\n${script(typed)}`,
      { cwd: folder.path },
    );
    // Zsh takes back the slash after a folder if nothing follows it.
    const bare = (line) => line.replace(/\/$/, "");
    assert.deepEqual(lines(out).map(bare), typed.map((line) => bare(TYPED[line])));
  });
}

tabTest("bash", atTerminal("bash --norc", "source <(icefs completion bash)"));
tabTest("zsh", atTerminal("zsh -f", "bindkey -e; source <(icefs completion zsh)"));
tabTest("fish", inFish);
tabTest(
  "bash, when bash-completion finds the script",
  atTerminal(
    "bash --norc",
    `XDG_DATA_DIRS=${ROOT}/share:/usr/share; source /usr/share/bash-completion/bash_completion`,
  ),
  Object.keys(TYPED).slice(-2),
);
tabTest(
  "zsh, when the script is in its fpath",
  atTerminal(
    "zsh -f",
    `bindkey -e; fpath+=${ROOT}/share/zsh/site-functions; autoload compinit; compinit -u`,
  ),
  ["dec"],
);

Deno.test("the man page is that of today's commands, and man shows it", async () => {
  assert(
    await ok(`${Deno.execPath()} run --allow-env ${ROOT}/scripts/package/manual.ts`) ===
      Deno.readTextFileSync(MANUAL),
    'the man page is stale: run "npm run manual", and commit it',
  );
  const page = await ok(`LC_ALL=C.UTF-8 MANWIDTH=200 man --warnings -l ${MANUAL} 2>&1`);
  assert.match(page, /^ICEFS\(1\)/);
  assert.doesNotMatch(page, /troff:/);
  assert.match(page, /^ +icefs firmware build --set fw.psid.api=5.00 /m);
  const flags = (command) => [
    ...command.options.filter(({ hidden }) => !hidden).map(({ long }) => long),
    ...command.commands.flatMap(flags),
  ];
  for (const flag of flags(defineProgram())) {
    assert.match(page, new RegExp(`^ +(-., )?${flag}`, "m"));
  }
});
