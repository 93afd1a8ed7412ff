/** The page's one script. It draws only a page of each target's units at a time, so 20,000 are as quick as 20. */
export const SCRIPT = `
const PAGE = 100;
const WORDS = { ran: 'ran', restored: 'restored', upToDate: 'up to date' };
const report = JSON.parse(document.getElementById('report').textContent);
const search = document.getElementById('search');
const time = (seconds) => (seconds < 1 ? (seconds * 1000).toFixed(seconds < 0.01 ? 1 : 0) + ' ms' : seconds.toFixed(2) + ' s');

const views = report.targets.map((target, index) => {
  const box = document.getElementById('target-' + index);
  const [rows, more] = [box.querySelector('tbody'), box.querySelector('button')];
  const units = target.units
    .map((unit) => ({ ...unit, words: [target.name, unit.name, unit.reason, WORDS[unit.outcome]].join(' ').toLowerCase() }))
    .sort((a, b) => (b.outcome === 'ran') - (a.outcome === 'ran') || b.seconds - a.seconds);
  let found = units;
  const addPage = () => {
    if (!rows) return;
    for (const unit of found.slice(rows.rows.length, rows.rows.length + PAGE)) {
      const row = rows.insertRow();
      for (const text of [unit.name, WORDS[unit.outcome], time(unit.seconds), unit.reason]) row.insertCell().textContent = text;
    }
    more.hidden = rows.rows.length >= found.length;
    more.textContent = 'Show more (' + (found.length - rows.rows.length) + ' left)';
  };
  more?.addEventListener('click', addPage);
  addPage();
  return (words) => {
    found = units.filter((unit) => unit.words.includes(words));
    box.hidden = found.length === 0 && !(target.name + ' ' + target.reason).toLowerCase().includes(words);
    box.open = words !== '' && found.length > 0;
    rows?.replaceChildren();
    addPage();
    return found.length;
  };
});

search.addEventListener('input', () => {
  const words = search.value.trim().toLowerCase();
  const count = views.reduce((sum, show) => sum + show(words), 0);
  document.getElementById('found').textContent = words ? count + (count === 1 ? ' unit matches' : ' units match') : '';
});
document.addEventListener('click', ({ target }) => {
  const box = target.hash && document.getElementById(target.hash.slice(1));
  if (box) Object.assign(box, { open: true, hidden: false });
});
`;
