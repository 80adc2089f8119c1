import { type Command, InvalidArgumentError } from "commander";
import { examples, wholeNumber } from "./arguments.ts";

const MAX_JOBS = 1024;

function jobCount(text: string): number {
  const jobs = wholeNumber(text);
  if (jobs < 1 || jobs > MAX_JOBS) throw new InvalidArgumentError(`Use 1 to ${MAX_JOBS}.`);
  return jobs;
}

export function defineKernel(program: Command): void {
  const BUILD_EXAMPLES = examples(
    "icefs kernel build",
    "icefs kernel build --source ~/linux --kernel-dir mine && icefs run --kernel-dir mine",
  );
  program.command("kernel").description("make the Linux kernel that run --kernel boots")
    .addHelpText("after", BUILD_EXAMPLES)
    .command("build").description("build it, unless that is done, and print its folder")
    .option(
      "--source <dir|tarball>",
      "Linux 6.12's source, which is left unchanged (default: Debian's, or else kernel.org's)",
    )
    .option("--kernel-dir <dir>", "put a copy of the kernel here")
    .option("-j, --jobs <n>", "compilers at a time (default: the cores)", jobCount)
    .addHelpText("after", BUILD_EXAMPLES)
    .action(async (options) => (await import("../kernel.ts")).build(options));
}
