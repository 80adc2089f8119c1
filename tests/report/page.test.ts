/** The report's page, in a real browser. */

import assert from "node:assert/strict";
import { decodeRunReport, writeReport } from "../../src/report/file.ts";
import { reportPage } from "../../src/report/page.ts";
import { PF0, PF1, ROOT, tempFolder } from "../support/shell.ts";
import { openBrowser } from "./browser.ts";

const HOSTILE = `</script></title><img src=x onerror="document.title=1"><!-- & "ü"`;

function survey() {
  const box = (selector) => document.querySelector(selector).getBoundingClientRect();
  const table = document.querySelector("h3 + details + div .lanes");
  const columnOf = (text) =>
    table.rows[0].cells[
      [...table.querySelectorAll("td")].find((cell) => cell.innerText.includes(text)).cellIndex
    ].innerText;
  return {
    first: document.body.innerText.split("\n")[0],
    isVerdictInSight: box("h1").bottom < innerHeight,
    columns: ["injected", "Failed to erase fw.undi", "update abandoned"].map(columnOf),
    lanes: [...table.rows[0].cells].map((cell) => cell.innerText),
    hasBar: box(".track .fault").width > 0,
    overflows: document.documentElement.scrollWidth > innerWidth,
    foreign: document.querySelectorAll("img, link, [src], [href]").length +
      performance.getEntriesByType("resource").length,
    hostile: document.body.innerText.split("<img src=x").length - 1,
  };
}

Deno.test("the chart of a long run has its late fault, and a sweep with points set apart is not green", () => {
  const run = decodeRunReport(Deno.readFileSync(`${ROOT}/tests/fixtures/report-v1.json`));
  const fault = run.timeline.find(({ injected }) => injected);
  const requests = Array(3001).fill({ ...fault, kind: "request", injected: undefined });
  const page = reportPage({ ...run, timeline: [...requests, fault] });
  assert.equal(page.split('<i class="fault"').length, 2);
  const sweep = { ...run, type: "sweep", points: 1, planned: 1, clean: run, findings: [] };
  const toneWith = (set_apart) =>
    /<header class="(\w+)/.exec(reportPage({ ...sweep, set_apart }))[1];
  assert.deepEqual([[], [{ fail: "any", reason: "a panic" }]].map(toneWith), ["good", "warn"]);
});

Deno.test("the page has the verdict first and a lane for each function, and text stays text", async () => {
  using folder = tempFolder();
  const run = decodeRunReport(Deno.readFileSync(`${ROOT}/tests/fixtures/report-v1.json`));
  run.command.push(HOSTILE);
  run.timeline.at(-1).text = HOSTILE;
  const finding = { kind: "hang", fail: "any", status: 124, also: [HOSTILE], run };
  const sweep = {
    ...{
      ...run,
      type: "sweep",
      verdict: HOSTILE,
      points: 1,
      planned: 1,
      clean: run,
      set_apart: [],
    },
    findings: [{ ...finding, summary: HOSTILE, replay: HOSTILE }],
  };
  await using browser = await openBrowser();
  for (const [report, width, hostile] of [[run, 1280, 2], [run, 400, 2], [sweep, 1280, 6]]) {
    const path = `${folder.path}/${report.type}-${width}.html`;
    writeReport(path, report);
    assert.deepEqual(await browser.look(path, width, survey), {
      first: report.verdict,
      isVerdictInSight: true,
      columns: [PF0, PF0, "firmware log"],
      lanes: ["seconds", PF0, PF1, "firmware log"],
      hasBar: true,
      overflows: false,
      foreign: 0,
      hostile,
    });
    assert.deepEqual(decodeRunReport(Deno.readFileSync(path)), report);
  }
});
