import assert from "node:assert/strict";
import { tarMembers, zipMembers } from "../../src/formats/archive.ts";
import { ok, tempFolder } from "../support/shell.ts";

Deno.test("members have the names that their files had", async () => {
  using folder = tempFolder();
  const names = ["für Jörg.txt", `${"報告".repeat(30)}.txt`];
  Deno.mkdirSync(`${folder.path}/in`);
  for (const name of names) Deno.writeTextFileSync(`${folder.path}/in/${name}`, "text");
  await ok(`cd ${folder.path}/in; export LC_ALL=C.UTF-8
    tar -cf ../gnu --format=gnu *; tar -cf ../pax --format=pax *; python3 -m zipfile -c ../zip *`);
  for (const [file, members] of [["gnu", tarMembers], ["pax", tarMembers], ["zip", zipMembers]]) {
    const found = members(Deno.readFileSync(`${folder.path}/${file}`));
    assert.deepEqual(Array.from(found, ({ name }) => name), names, file);
  }
});
