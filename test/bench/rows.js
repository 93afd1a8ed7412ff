// The rows that the benchmark prints.

function print(...cells) {
  console.log(`| ${cells.join(' | ')} |`);
}

/** For what should take less time than its peer. */
function faster(measure, ours, peer) {
  const ratio =
    ours > peer ? `${(ours / peer).toFixed(2)}x the time` : `${(peer / ours).toFixed(peer / ours < 2 ? 2 : 1)}x faster`;
  print(measure, `${ours.toFixed(0)} ms`, `${peer.toFixed(0)} ms`, ratio);
}

/** For what should cost little more than its peer. */
function within(measure, ours, peer, unit = 'ms') {
  print(measure, `${ours.toFixed(0)} ${unit}`, `${peer.toFixed(0)} ${unit}`, `${(ours / peer).toFixed(2)}x`);
}

function idle(measure, ours, peer) {
  print(measure, `${ours.toFixed(2)}%`, peer === undefined ? '' : `${peer.toFixed(0)}%`, '');
}

module.exports = { faster, idle, print, within };
