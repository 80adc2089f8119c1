import type { Command } from "commander";
import { examples } from "./arguments.ts";
import { withCardOptions } from "./card-options.ts";
import { withModeOptions, withTrialOptions } from "./trial-options.ts";

export function defineRun(program: Command): void {
  const definition = program.command("run")
    .description("run a command, or a shell, that sees the cards as real ones")
    .argument("[command...]", "what to run (default: $SHELL)");
  withModeOptions(definition)
    .option(
      "--strict",
      "exit 125 if icefs fails, a --fail rule never fires, or the command asks for something that is not modelled",
    )
    .option(
      "--throw-away",
      "run as a sweep does, and discard changes to the working folder, --state and /lib/firmware",
    );
  withTrialOptions(definition, {
    check: "afterwards, run this shell command on the same cards; implies --throw-away",
    rerun: "afterwards, reboot and run the command again; implies --throw-away",
    timeout: "kill the command after this long, and exit 124; implies --throw-away",
  });
  withCardOptions(definition)
    .passThroughOptions()
    .addHelpText(
      "after",
      examples(
        "icefs run -- ./collect.sh",
        "icefs run --model e830 -- ethtool -i ens1f0",
        "icefs run --fail nvm_erase --strict --report run.html -- ./update.sh",
        "icefs run --kernel -- ethtool -S ens1f0",
      ),
    )
    .action(async (command, given) => await (await import("../run.ts")).run(command, given));
}
