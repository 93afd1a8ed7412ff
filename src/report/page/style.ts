import { ROW_HEIGHT } from './graph';

export const STYLE = `
:root { color-scheme: light dark; --paper: #f6f7f9; --card: #fff; --ink: #1b1f27; --soft: #566070; --rule: #dde1e7;
  --link: #0b57c2; --ran: #b4500a; --restored: #1560c8; --upToDate: #187a45; --failed: #c2202d; --startup: #667080; }
@media (prefers-color-scheme: dark) {
  :root { --paper: #12151b; --card: #1b1f27; --ink: #e8ebf0; --soft: #a3adbd; --rule: #333a46;
    --link: #8ab8ff; --ran: #f5a04a; --restored: #79b0ff; --upToDate: #5fd394; --failed: #ff8590; --startup: #9aa4b4; }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: var(--paper); color: var(--ink); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
main { max-width: 62rem; margin: 0 auto; padding: 1.5rem 1rem 3rem; }
h1 { margin: 0; font-size: 1.6rem; }
h2 { margin: 0 0 .5rem; font-size: 1.15rem; }
h3, th, dt, small, .time, .axis, .soft { color: var(--soft); font-size: .85rem; }
h3 { margin: .9rem 0 .2rem; }
a { color: var(--link); text-underline-offset: 2px; }
:focus-visible { outline: 3px solid var(--link); outline-offset: 2px; }
section, dl > div { background: var(--card); border: 1px solid var(--rule); border-radius: 10px; padding: 1rem; }
section { margin-top: 1rem; }
header { display: flex; flex-wrap: wrap; gap: .3rem .8rem; align-items: center; }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(6.2rem, 1fr)); gap: .6rem; margin: 1rem 0 0; }
dl > div { padding: .6rem .9rem; }
dd { margin: 0; font-size: 1.35rem; font-weight: 600; }
dd, .time, td { font-variant-numeric: tabular-nums; }
ol { list-style: none; margin: 0; padding: 0; }
.ran { --tone: var(--ran); } .restored { --tone: var(--restored); } .upToDate { --tone: var(--upToDate); }
.failed { --tone: var(--failed); } .startup, .list { --tone: var(--startup); }
.badge { color: var(--tone); border: 1px solid; border-radius: 1rem; padding: 0 .6rem; font-size: .85rem; white-space: nowrap; }
.legend { display: flex; flex-wrap: wrap; gap: .4rem; margin: 0; }
.lane li { display: grid; grid-template-columns: 15rem 1fr 4rem; gap: 0 .6rem; align-items: center; min-height: 1.6rem; }
.sign { display: inline-block; width: 1.3rem; color: var(--tone); }
.track { position: relative; height: 1rem; background: var(--paper); border-radius: 3px; }
.bar { position: absolute; top: 0; bottom: 0; min-width: 4px; border: 1px solid var(--tone); border-radius: 3px; }
.bar.ran, .bar.failed { background: var(--tone); }
.bar.restored { background: repeating-linear-gradient(135deg, var(--tone) 0 3px, transparent 3px 6px); }
.bar.startup { background: radial-gradient(var(--tone) 1px, transparent 1.4px) 0 0 / 5px 5px; }
.bar.list { border-style: dashed; }
.time { text-align: right; white-space: nowrap; }
.axis { display: flex; justify-content: space-between; margin: .3rem 4.6rem 0 15.6rem; border-top: 1px solid var(--rule); }
.advice li { display: grid; grid-template-columns: 6rem minmax(0, 1fr); gap: 0 .6rem; padding: .5rem 0; border-top: 1px solid var(--rule); }
code { display: block; margin-top: .3rem; padding: .3rem .6rem; background: var(--paper); border-radius: 6px; font-size: .85rem; user-select: all; }
.graph { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .4rem; }
.graph li { height: ${ROW_HEIGHT}px; display: flex; flex-direction: column; justify-content: center; line-height: 1.25; }
.graph li > * { white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
.graph b { margin-left: .3rem; color: var(--ran); font-size: .8rem; }
.arc, circle { fill: none; stroke: var(--soft); stroke-width: 1.3; }
circle { fill: var(--card); }
.longest { stroke: var(--ran); stroke-width: 3.5; }
circle.longest { fill: var(--ran); }
input, button { font: inherit; color: inherit; background: var(--paper); border: 1px solid var(--soft); border-radius: 6px; padding: .35rem .7rem; }
input { display: block; width: 100%; margin-top: .2rem; }
details { border-top: 1px solid var(--rule); padding: .45rem 0; }
summary { cursor: pointer; }
summary b { margin-right: .4rem; }
table { width: 100%; margin: .4rem 0; border-collapse: collapse; font-size: .9rem; }
th, td { padding: .2rem .6rem .2rem 0; text-align: left; vertical-align: top; }
th, td:nth-child(2), td:nth-child(3) { white-space: nowrap; }
@media (max-width: 40rem) {
  .lane li { grid-template-columns: 1fr 4rem; margin-bottom: .35rem; }
  .track { grid-row: 2; grid-column: 1 / 3; }
  .axis { margin: .3rem 0 0; }
  .advice li { grid-template-columns: minmax(0, 1fr); }
}
@media (forced-colors: active) { .bar { forced-color-adjust: none; } }
`;
