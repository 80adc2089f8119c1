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

Deno.test("an unknown key or a wrong type is refused by name", async () => {
  using cards = createCards();
  const pf = cards.pf();
  for (
    const [action, message] of [
      [() => createCards({ "log-rate": 5 }), /^an option cannot be "log-rate": use logRate$/],
      [() => createCards({ toString: 1 }), /^an option cannot be "toString": use cards, /],
      [
        () => createCards({ cards: "2" }),
        /^the option cards must be a number, not the string "2"$/,
      ],
      [() => createCards({ fwlog: "false" }), /fwlog must be true or false/],
      [() => createCards({ state: new URL("file:///x") }), /state must be a string, not a URL$/],
      [() => createCards({ set: { "fw.psid.api": 4.2 } }), /the number 4.2 for "fw.psid.api"$/],
      [() => createCards({ set: new Map() }), /set must be an object .*, not a Map$/],
      [() => createCards(null), /^the options must be an object, not null$/],
      [() => library.buildFirmware({ sets: {} }), /^an option cannot be "sets"/],
      [() => library.buildFirmware({ like: 1 }), /like must be a string/],
      [() => library.decodeLog("log"), /^the log must be a Uint8Array/],
      [() => mount({ ports: 1 }), /^the folder must be a string/],
      [() => mount("mnt", { seed() {} }), /seed must be a number, not a Function$/],
      [() => cards.pf(0), /^the address must be a string/],
      [() => cards.advance("5"), /^the time must be a number/],
      [() => pf.read(), /^the path must be a string, not undefined$/],
      [() => pf.write("fwlog/enable", 1), /^the data must be a string or a Uint8Array/],
      [() => pf.fail("nvm_erase", { times: 2 }), /^an option cannot be "times"/],
      [() => pf.fail("nvm_erase", "timeout"), /^the options must be an object/],
      [() => pf.watch(), /^the listener must be a function/],
    ]
  ) await assert.rejects(async () => await action(), { code: "EINVAL", message });
  createCards({ model: undefined })[Symbol.dispose]();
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
