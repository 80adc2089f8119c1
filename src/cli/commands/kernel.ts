import type { Command } from "commander";
import { countUpTo, examples } from "./arguments.ts";

const MAX_JOBS = 1024;

export function defineKernel(program: Command): void {
  const BUILD_EXAMPLES = examples(
    "icefs kernel build",
    "icefs kernel build --source ~/linux --kernel-dir mine && icefs run --kernel-dir mine",
  );
  program.command("kernel").description("make the Linux kernel that run --kernel boots")
    .addHelpText("after", BUILD_EXAMPLES)
    .command("build").description("build the kernel if need be, and print its folder")
    .option(
      "--source <dir|tarball>",
      "build this Linux 6.12 source, which is only read (default: Debian's, or else kernel.org's)",
    )
    .option("--kernel-dir <dir>", "put a copy of the kernel here")
    .option(
      "-j, --jobs <n>",
      "compilers to run at once (default: one for each core)",
      countUpTo(MAX_JOBS),
    )
    .addHelpText("after", BUILD_EXAMPLES)
    .action(async (options) => (await import("../kernel.ts")).build(options));
}
