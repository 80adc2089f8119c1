/** The page's style sheet. */

export const STYLE = `
:root { color-scheme: light dark; --ink: #1c2128; --dim: #59636e; --page: #fff; --panel: #f4f6f8;
  --line: #d5dbe1; --good: #176f37; --bad: #bc1d2a; --warn: #8a5a00; --step: #1559b7;
  --bad-panel: #ffeceb; --reset: #7443c9; }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e3e8ee; --dim: #9aa5b1; --page: #11151a; --panel: #1b2129; --line: #37404a;
    --good: #56c878; --bad: #ff8580; --warn: #e3b341; --step: #6cb0ff; --bad-panel: #3b191b;
    --reset: #c09cff; }
}
* { box-sizing: border-box; }
body { margin: 0 auto; padding: 1.25rem; max-width: 90rem; color: var(--ink);
  background: var(--page); font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.3rem; }
h2 { margin: 1.75rem 0 .5rem; font-size: 1.1rem; }
h3 { margin: 1.25rem 0 .4rem; font-size: 1rem; }
p, ul { margin: .4rem 0; }
pre, code, .message, .log, .time { font: 12.5px/1.45 ui-monospace, monospace; }
pre { margin: .5rem 0; padding: .5rem .75rem; background: var(--panel); white-space: pre-wrap; }
header pre { padding: 0; }
.replay { user-select: all; }
summary { cursor: pointer; color: var(--step); margin: .4rem 0; }
header, article { padding: .8rem 1rem; border-left: 5px solid var(--tone); }
header { background: var(--panel); }
article { margin: 1.25rem 0; border: 1px solid var(--line); border-left: 5px solid var(--bad); }
article > h2 { margin: 0; }
header.good { --tone: var(--good); } header.bad { --tone: var(--bad); }
header.warn { --tone: var(--warn); }
.dim, .time, th { color: var(--dim); }
span.good { color: var(--good); } span.bad, .error { color: var(--bad); }
span.warn, .warning, li.doubt { color: var(--warn); }
.tag { padding: .05rem .4rem; border-radius: 3px; background: var(--bad); color: var(--page);
  font: 600 12px/1.5 system-ui, sans-serif; white-space: nowrap; vertical-align: 1px; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .2rem .6rem; text-align: left; vertical-align: top; }
th { font-size: 13px; border-bottom: 2px solid var(--line); }
.states { min-width: 44rem; } .states td { border-bottom: 1px solid var(--line); }
.lanes { table-layout: fixed; min-width: calc(5rem + var(--lanes) * 14rem); font-size: 14px; }
.lanes th:first-child { width: 5rem; }
.lanes td + td, .lanes th + th { border-left: 1px solid var(--line); }
.lanes .request { font-weight: 600; color: var(--step); }
.lanes .phase { padding-left: 1.5rem; }
.lanes .message { padding-left: 1.5rem; }
.lanes .reset { color: var(--reset); font-weight: 600; }
.lanes .fault { background: var(--bad-panel); font-weight: 600; }
.lanes .run, .lanes .gap { background: var(--panel); font-weight: 600; }
.lanes td.wide { text-align: center; border-block: 1px solid var(--line); }
.lanes .dim, .lanes .error { font-weight: 400; }
.chart { display: grid; grid-template-columns: max-content 1fr; gap: 3px .75rem; font-size: 13px; }
.track { position: relative; height: 1.4rem; background: var(--panel); }
.track > * { position: absolute; inset-block: 0; min-width: 2px; }
.track .request { background: var(--step); opacity: .45; }
.track .phase { background: var(--step); top: 55%; border-right: 1px solid var(--page); }
.track .reset { background: var(--reset); } .track .fault { background: var(--bad); min-width: 4px; z-index: 1; }
.axis { display: flex; justify-content: space-between; gap: 1rem; }
.axis b { font-weight: 400; margin-inline: .4rem; white-space: nowrap; }
.axis b::before { content: "\\25a0\\a0"; color: var(--step); }
.axis .request::before { opacity: .45; }
.axis .reset::before { color: var(--reset); } .axis .fault::before { color: var(--bad); }
`;
