import { Argument, type Command } from "commander";
import { examples } from "./arguments.ts";

/** In share/, under the names by which each shell looks for them. */
const SCRIPTS = {
  bash: "bash-completion/completions/icefs",
  zsh: "zsh/site-functions/_icefs",
  fish: "fish/vendor_completions.d/icefs.fish",
};

export function defineCompletion(program: Command): void {
  program.command("completion").description("print a shell's Tab completion script")
    .addArgument(new Argument("<shell>", "your shell").choices(Object.keys(SCRIPTS)))
    .addHelpText(
      "after",
      examples(
        "icefs completion bash >> ~/.bashrc",
        "icefs completion zsh >> ~/.zshrc",
        "icefs completion fish > ~/.config/fish/completions/icefs.fish",
      ),
    )
    .action(async (shell: keyof typeof SCRIPTS) =>
      (await import("../completion/print.ts")).printScript(SCRIPTS[shell])
    );
  program.command("__complete", { hidden: true }).argument("[words...]")
    .action(async (words) => (await import("../completion/print.ts")).printOffer(program, words));
}
