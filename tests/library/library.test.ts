import assert from "node:assert/strict";
import * as library from "../../mod.ts";
import { mountTest } from "../support/needs.ts";
import { isMounted, PF0, tempFolder } from "../support/shell.ts";

const { createCards, IcefsError, mount } = library;

Deno.test("the library exports these, which later releases must keep", () => {
  assert.deepEqual(Object.keys(library), [
    "IcefsError",
    "buildFirmware",
    "createCards",
    "decodeLog",
    "mount",
  ]);
});

Deno.test({
  name: "cards in process need no permission, and errors carry the errno",
  permissions: "none",
}, async () => {
  using cards = createCards();
  const pf = cards.pf();
  for (
    const [action, code, errno] of [
      [() => pf.read("nothing"), "ENOENT", 2],
      [() => pf.read("nvm"), "EISDIR", 21],
      [() => pf.list("info"), "ENOTDIR", 20],
      [() => pf.write("info", "x"), "EACCES", 13],
      [() => pf.write("fwlog/log_size", "3M"), "EINVAL", 22],
      [() => cards.pf("0000:99:00.0"), "ENODEV", 19],
      [() => cards.advance(-1), "EINVAL", 22],
      [() => createCards({ card: 2 }), "EINVAL", 22],
      [() => pf.fail("no_such"), "EINVAL", 22],
    ]
  ) {
    await assert.rejects(
      async () => await action(),
      (error) => error instanceof IcefsError && error.code === code && error.errno === errno,
    );
  }
});

mountTest(
  "a mount serves its own process's blocking calls, and is disposed of with a file open",
  async () => {
    using folder = tempFolder();
    const path = `${folder.path}/mnt`;
    let file;
    {
      await using cards = await mount(path, { ports: 1 });
      assert.deepEqual([cards.path, cards.addresses], [path, [PF0]]);
      Deno.writeFileSync(
        `${path}/${PF0}/nvm/update`,
        library.buildFirmware({ set: { "fw.psid.api": "5.00" } }),
      );
      const { stdout } = new Deno.Command("cat", {
        args: ["versions/stored/fw.psid.api"],
        cwd: `${path}/${PF0}`,
      }).outputSync();
      assert.equal(new TextDecoder().decode(stdout), "5.00\n");
      file = Deno.openSync(`${path}/${PF0}/nvm/update`, { write: true });
      await assert.rejects(mount(path), { name: "IcefsError", code: "EBUSY" });
    }
    file.close();
    assert(!isMounted(path));
  },
);
