/** The report as one page that needs no network. It is made from the JSON report alone. */
import { hash } from 'node:crypto';
import type { Advice, BuildReport, TargetReport } from '../types';
import { graphOf } from './graph';
import { badge, duration, Markup, markup, stateOf } from './markup';
import { SCRIPT } from './script';
import { STYLE } from './style';
import { timelineOf } from './timeline';

const POLICY = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-${hash('sha256', SCRIPT, 'base64')}'`;

function figuresOf({ seconds, savedSeconds, targets }: BuildReport): Markup {
  const sum = (key: 'ran' | 'restored' | 'upToDate'): string =>
    targets.reduce((total, target) => total + target[key], 0).toLocaleString('en');
  const figures = {
    Time: duration(seconds),
    Saved: duration(savedSeconds),
    'Units run': sum('ran'),
    Restored: sum('restored'),
    'Up to date': sum('upToDate'),
  };
  return markup`<dl>${Object.entries(figures).map(([name, value]) => markup`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>`;
}

function adviceOf(advice: Advice[]): Markup {
  if (advice.length === 0)
    return markup`<p class="soft">Nothing in this build calls for a change to the Gruntfile.</p>`;
  return markup`<ol class="advice">${advice.map(
    ({ seconds, text, config }) => markup`
    <li><b>up to ${duration(seconds)}</b><span>${text}${config && markup`<code>${config}</code>`}</span></li>`,
  )}</ol>`;
}

function detailsOf(target: TargetReport, index: number): Markup {
  const { name, ran, restored, upToDate, seconds, reason, units } = target;
  const table = markup`
    <table><thead><tr><th>Unit</th><th>Result</th><th>Last run</th><th>Reason</th></tr></thead><tbody></tbody></table>
    <button type="button" hidden></button>`;
  return markup`
    <details id="target-${index}">
      <summary><b>${name}</b> ${badge(stateOf(target))}
        <span class="soft">${ran} of ${ran + restored + upToDate} in ${duration(seconds)} (${reason})</span></summary>
      ${units.length > 0 ? table : markup`<p class="soft">Its units were not looked at one by one.</p>`}
    </details>`;
}

export function pageOf(report: BuildReport): string {
  const { task, outcome, targets } = report;
  // Within a script element, only `<` can end the data early.
  const data = new Markup(JSON.stringify(report).replaceAll('<', '\\u003c'));
  const verdict = outcome === 'passed' ? markup`<span class="badge upToDate">\u2713 passed</span>` : badge('failed');
  return markup`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <meta http-equiv="Content-Security-Policy" content="${POLICY}">
  <link rel="icon" href="data:,">
  <title>grunt ${task}: ${outcome}</title>
  <style>${new Markup(STYLE)}</style>
</head>
<body>
<main>
  <header><h1>grunt ${task}</h1>${verdict}</header>
  ${figuresOf(report)}
  <section><h2>Timeline</h2>${timelineOf(report)}</section>
  <section><h2>Advice</h2>${adviceOf(report.advice)}</section>
  <section><h2>Which target feeds which</h2>${graphOf(report)}</section>
  <section><h2>Targets and their units</h2>
    <label>Search files and reasons<input id="search" type="search" autocomplete="off"></label>
    <p id="found" class="soft" role="status"></p>
    ${targets.map(detailsOf)}
  </section>
</main>
<script type="application/json" id="report">${data}</script>
<script>${new Markup(SCRIPT)}</script>
</body>
</html>`.text;
}
