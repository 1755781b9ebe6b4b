/** The look of a report, which the pages of the manual share. */
export const STYLE = `
:root { color-scheme: light dark; --text: #1c2128; --faint: #59636e; --paper: #fff; --shade: #f4f6f8; --rule: #d5dbe1;
  --link: #0b5cad; --bad: #b42318; --bad-shade: #fdecea; --good: #17703b; --doubt: #8a5a00; --doubt-shade: #fff7e0;
  --mono: ui-monospace, 'SF Mono', Menlo, Consolas, 'DejaVu Sans Mono', monospace; }
@media (prefers-color-scheme: dark) { :root { --text: #e3e8ee; --faint: #9aa5b1; --paper: #12161b; --shade: #1b2128;
  --rule: #333d47; --link: #6cb2ff; --bad: #ff8b80; --bad-shade: #3d1c1a; --good: #62d08a; --doubt: #e8b84d;
  --doubt-shade: #2e2712; } }
* { box-sizing: border-box; }
body { margin: 0; background: var(--paper); color: var(--text); font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 76rem; min-width: 0; margin: 0 auto; padding: 1rem 1rem 4rem; overflow-wrap: break-word; }
a { color: var(--link); }
h1 { font-size: 1.7rem; line-height: 1.2; }
h2 { margin-top: 2.2rem; padding-bottom: .3rem; border-bottom: 1px solid var(--rule); font-size: 1.25rem; }
h3 { font-size: 1rem; }
code, pre, .code { font: 13px/1.5 var(--mono); }
.code { white-space: pre-wrap; overflow-wrap: anywhere; }
pre { padding: .75rem; overflow-x: auto; border-radius: 6px; background: var(--shade); }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .3rem .6rem; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: baseline; }
thead th { color: var(--faint); font-size: 13px; }
summary { padding: .35rem 0; font-weight: 600; cursor: pointer; }
.contents { padding: 0; list-style: none; }
.badge { padding: 0 .5rem; border: 1px solid; border-radius: 1rem; font-size: 12px; font-weight: 600; vertical-align: middle; }
.agree { color: var(--good); }
.differ, .outcomes .differs > :not(.code) { color: var(--bad); }
.outcomes tbody :is(th, td:not(.code)) { width: 1%; white-space: nowrap; }
.finding { margin: 1rem 0; padding: .7rem 1rem; border-left: 3px solid var(--bad); background: var(--shade); }
.finding.guess { border-left: 3px dashed var(--doubt); }
.finding h3 { margin: 0 0 .4rem; }
.finding dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .1rem 1rem; align-items: baseline; margin: 0; }
.finding dt, .evidence, .gap { color: var(--faint); }
.finding dd { margin: 0; }
.cause { font: 600 14px/1.5 var(--mono); }
.doubt { color: var(--doubt); }
.trace { table-layout: fixed; }
.trace tr > :first-child:not(.gap) { width: 4.2rem; color: var(--faint); font-weight: 400; text-align: right; }
.trace tbody :is(th, td) { padding-block: .1rem; font-size: 12.5px; }
.key { margin: .3rem 0; color: var(--faint); font-size: 13px; }
:is(.trace, .key) .differs { background: var(--doubt-shade); }
:is(.trace, .key) .parting { background: var(--bad-shade); outline: 2px solid var(--bad); }
.gap { text-align: center; }
.trace tbody .source { border: 0; font-size: 11px; text-align: left; overflow-wrap: anywhere; }
.ladders { display: flex; flex-wrap: wrap; gap: 1rem; align-items: start; }
figure { max-width: 100%; margin: 0; }
.ladder { max-width: 100%; height: auto; font: 11px var(--mono); fill: var(--text); }
.ladder path { fill: none; stroke: var(--text); }
.ladder .lane { stroke: var(--rule); stroke-width: 2; }
.ladder .host, .ladder .middle { text-anchor: middle; }
.ladder .host { font-weight: 700; }
.ladder .address { fill: var(--faint); }
.ladder .time { fill: var(--faint); text-anchor: end; }
.ladder .alarm { fill: var(--bad); }
.ladder .alarm path { stroke: var(--bad); }
@media (max-width: 40rem) {
  th, td { padding-inline: .3rem; }
  .finding { padding-inline: .6rem; }
  .finding dl { column-gap: .5rem; font-size: 14px; }
  .trace tr > :first-child:not(.gap) { width: 2.8rem; }
  .trace tbody :is(th, td) { font-size: 11px; }
}
`;
