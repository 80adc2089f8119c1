import assert from "node:assert/strict";
import { createCards } from "../../mod.ts";
import { rebind, takeMessages, value } from "../support/cards.ts";
import { mountTest, SAMPLES } from "../support/needs.ts";
import { PORT_PRELUDE } from "../support/ports.ts";
import { icefs, lines, PF1 } from "../support/shell.ts";

const summary = async (pf, name) =>
  (await Promise.all(["state", "errors", "diagnose"].map((f) => value(pf, `health/${name}/${f}`))))
    .map((text) => text.split("\n")[0]).join();

Deno.test("the reporters count a bad module and a hot chip, and keep the first dump", async () => {
  using cards = createCards({ healthReporters: true });
  const [pf, other] = [cards.pf(), cards.pf(PF1)];
  await pf.write("sim/module", "copper");
  assert.equal(await summary(pf, "port"), "healthy,0,Syndrome: 0");
  assert.doesNotMatch((await takeMessages(pf)).join(), /health/);
  await pf.write("sim/module", "unsupported");
  await pf.write("sim/reset", "empr");
  await pf.write("sim/module", "none");
  assert.equal(await summary(pf, "port"), "error,2,Syndrome: 262");
  assert.match(await value(pf, "health/port/dump"), /^Syndrome: 264\n.*\n.*\nPort Number: 0$/);
  await pf.write("health/port/dump", "\n");
  assert.match(await value(pf, "health/port/dump"), /Module is not present/);

  await pf.write("sim/temperature", "110");
  await pf.write("sim/health", "port 0x1002");
  assert.equal(await summary(other, "fw"), "error,1,Syndrome: 278");
  assert.equal(await summary(other, "port"), "healthy,0,Syndrome: 0");
  await pf.write("sim/temperature", "50");
  await rebind(pf);
  assert.equal(await summary(pf, "fw"), "healthy,0,Syndrome: 0");
  assert.equal(await summary(pf, "port"), "error,1,Syndrome: 262");

  pf.fail("set_health_status_cfg", { count: 2 });
  await rebind(pf);
  assert.match((await takeMessages(pf)).at(-1), /^Failed to enable firmware health events, err -5/);
});

Deno.test("there are no reporters without the option, or with old firmware", async () => {
  for (const options of [{}, { healthReporters: true, set: { "fw.mgmt.api": "1.7.5" } }]) {
    using cards = createCards(options);
    await assert.rejects(cards.pf().read("health/fw/state"), { code: "ENOENT" });
  }
});

mountTest("devlink shows, diagnoses and dumps the reporters", async () => {
  const script = `${PORT_PRELUDE}
    echo fw 274 >$S/health; echo port 275 >$S/health
    for one in "$D reporter fw" "$D reporter port" "\${D%0}1 reporter port"; do
      devlink health diagnose $one
    done
    echo ==; devlink -j health show | jq -c '.health["pci/0000:18:00.1"][] | del(.last_dump_time, .last_dump_date)'
    devlink -j health dump show $D reporter port | jq -c '[.Syndrome, .["Port Number"]]'
    devlink health show $D reporter fw | grep -c "last_dump_date $(date +%Y)"
    devlink health set $D reporter fw auto_dump false; devlink health dump clear $D reporter fw
    echo fw 274 >$S/health; devlink health show $D reporter fw | tail -n 1 | xargs
    fails devlink health recover $D reporter fw; fails devlink health show $D reporter tx`;
  const { code, out } = await icefs(["run", "--health-reporters", "--", "bash", "-ec", script]);
  assert.equal(code, 0, out);
  const [diagnoses, rest] = out.split("==\n");
  assert.deepEqual(lines(rest), [
    '{"reporter":"fw","state":"error","error":1,"recover":0,"auto_dump":true}',
    '{"reporter":"port","state":"healthy","error":0,"recover":0,"auto_dump":true}',
    "[275,0]",
    "1",
    "state error error 2 recover 0 auto_dump false",
    "kernel answers: Operation not supported",
    "kernel answers: Invalid argument",
  ]);
  assert.match(diagnoses, /Syndrome: 274\s+Description: LOM topology netlist is corrupted\./);
  if (!SAMPLES) return;
  const real = Deno.readTextFileSync(`${SAMPLES}/real/devlink-health-diagnose-6.14.txt`);
  const words = (text) => text.replace(/^\$.*/gm, "").match(/\S+/g);
  assert.deepEqual(words(diagnoses), words(real));
});
