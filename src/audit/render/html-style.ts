export const STYLE = `
:root { --ink: #1b2430; --soft: #56616f; --rule: #d8dde3; --good: #14663a; --bad: #a41d1d; --warn: #7d5200; }
* { box-sizing: border-box; }
body { max-width: 62rem; margin: 0 auto; padding: 2.5rem 1.25rem; color: var(--ink); background: #fff; font: 14px/1.5 system-ui, sans-serif; }
h1 { margin: 0; font-size: 1.8rem; }
h2 { margin: 2.2rem 0 .4rem; font-size: 1.15rem; break-after: avoid; }
h3 { margin: 0; font-size: 1rem; overflow-wrap: anywhere; }
p { margin: .3rem 0; }
h2 + p, footer, .soft { color: var(--soft); }
h2 + p { break-after: avoid; }
a { color: #1a4f9c; text-decoration: none; }
code, pre { font: 12px/1.5 ui-monospace, Menlo, Consolas, monospace; overflow-wrap: anywhere; }
pre { margin: 0; white-space: pre-wrap; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .35rem .8rem .35rem 0; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: top; overflow-wrap: break-word; }
th { color: var(--soft); font-size: 12px; font-weight: 600; }
tr, article { break-inside: avoid; }
td:last-child a, .vote { white-space: nowrap; }
td strong { overflow-wrap: anywhere; }
time { white-space: nowrap; font-variant-numeric: tabular-nums; }
dl { display: grid; grid-template-columns: 7.5rem minmax(0, 1fr); gap: .15rem 1rem; margin: .6rem 0; }
dt { color: var(--soft); }
dd { margin: 0; overflow-wrap: anywhere; }
.verdict { margin: 1.2rem 0; padding: .9rem 1.1rem; border: 1px solid; border-left-width: 6px; border-radius: 4px; }
.verdict strong { font-size: 1.25rem; }
.verdict p { color: var(--ink); }
.holds, .executed { color: var(--good); }
.breached, .breach { color: var(--bad); }
.incomplete, .gap, .remark, .unknown, .failed { color: var(--warn); }
.tag { padding: 0 .55rem; border: 1px solid; border-radius: 1rem; font-size: 12px; font-weight: 600; white-space: nowrap; }
article { margin: .9rem 0; padding: .8rem 1rem; border: 1px solid var(--rule); border-radius: 4px; }
article header { display: flex; justify-content: space-between; align-items: baseline; gap: 1rem; }
article table { table-layout: fixed; }
article th:nth-child(1) { width: 10.5rem; }
article th:nth-child(2) { width: 10rem; }
article th:nth-child(4) { width: 6rem; }
article tr:last-child td { border-bottom: 0; }
.wide { overflow-x: auto; }
.wide table { min-width: 36rem; }
footer { margin-top: 2.5rem; font-size: 12px; }
@page { margin: 16mm; }
@media print { body { max-width: none; padding: 0; font-size: 11.5px; } code, pre { font-size: 10px; } .wide { overflow: visible; } }
`;
