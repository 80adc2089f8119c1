/** The shell of a run that has no command. Its prompt is marked after the user's own files set it. */

const MARK = "(icefs) ";

export const SHELL_GREETING =
  'this shell sees the card: try "devlink dev info". Leave it with "exit".';

/** By name, the start-up files that `userShell` expects in its folder. */
export const SHELL_FILES: Readonly<Record<string, string>> = {
  // Some themes set the prompt anew before each line.
  "bashrc": `[ ! -r ~/.bashrc ] || . ~/.bashrc
PROMPT_COMMAND+=$'\\n''[[ $PS1 == *"${MARK}"* ]] || PS1="${MARK}$PS1"'
`,
  ".zshenv": `if [[ -n $ICEFS_ZDOTDIR ]]; then ZDOTDIR=$ICEFS_ZDOTDIR; else unset ZDOTDIR; fi
unset ICEFS_ZDOTDIR
[[ ! -r \${ZDOTDIR-$HOME}/.zshenv ]] || source "\${ZDOTDIR-$HOME}/.zshenv"
_icefs_mark() {
  [[ $PS1 == *'${MARK}'* ]] || PS1='${MARK}'$PS1
  precmd_functions=(\${precmd_functions:#_icefs_mark} _icefs_mark)
}
precmd_functions+=(_icefs_mark)
`,
};

const FISH_PROMPT = "functions --copy fish_prompt _icefs_prompt; " +
  `function fish_prompt; set -l own (_icefs_prompt); printf %s '${MARK}'; string join \\n -- $own; end`;

export interface Shell {
  readonly words: string[];
  /** To be added to its environment. */
  readonly variables: Record<string, string>;
}

/** `$SHELL`. `folder` is where it will find `SHELL_FILES`. */
export function userShell(folder: string): Shell {
  const shell = Deno.env.get("SHELL") || "/bin/sh";
  // A shell that reads a script from standard input has no prompt.
  if (!Deno.stdin.isTerminal()) return { words: [shell], variables: {} };
  switch (shell.split("/").at(-1)) {
    case "bash":
      return { words: [shell, "--rcfile", `${folder}/bashrc`], variables: {} };
    case "zsh":
      return {
        words: [shell],
        variables: { ZDOTDIR: folder, ICEFS_ZDOTDIR: Deno.env.get("ZDOTDIR") ?? "" },
      };
    case "fish":
      return { words: [shell, "--init-command", FISH_PROMPT], variables: {} };
    default:
      return { words: [shell], variables: { PS1: MARK + (Deno.env.get("PS1") ?? "# ") } };
  }
}
