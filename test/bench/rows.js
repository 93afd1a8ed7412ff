// The rows that the benchmark prints.

function print(...cells) {
  console.log(`| ${cells.join(' | ')} |`);
}

function faster(measure, ours, peer, goal) {
  print(
    measure,
    `${ours.toFixed(0)} ms`,
    `${peer.toFixed(0)} ms`,
    ours > peer ? `${(ours / peer).toFixed(2)}x the time` : `${(peer / ours).toFixed(peer / ours < 2 ? 2 : 1)}x faster`,
    goal ? `${goal}x faster` : 'none',
    goal ? (peer / ours >= goal ? 'yes' : 'NO') : '',
  );
}

function within(measure, ours, peer, goal, unit = 'ms') {
  print(
    measure,
    `${ours.toFixed(0)} ${unit}`,
    `${peer.toFixed(0)} ${unit}`,
    `${(ours / peer).toFixed(2)}x`,
    `at most ${goal}x`,
    ours / peer <= goal ? 'yes' : 'NO',
  );
}

function idle(measure, ours, peer) {
  print(
    measure,
    `${ours.toFixed(2)}%`,
    peer === undefined ? '' : `${peer.toFixed(0)}%`,
    '',
    'under 0.5%',
    ours < 0.5 ? 'yes' : 'NO',
  );
}

module.exports = { faster, idle, print, within };
