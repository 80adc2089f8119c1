import { FLAGS } from "../../../src/run/kernel/programs.ts";
import { ok, ROOT, tempFolder } from "../../support/shell.ts";

Deno.test("the guest's init and the keeper compile with no warning", async () => {
  using folder = tempFolder();
  const gcc = `gcc ${FLAGS.join(" ")} -Werror -o ${folder.path}/program`;
  await ok(`${gcc} init/*.c; ${gcc} keeper.c`, { cwd: `${ROOT}/src/run/kernel/programs` });
});
