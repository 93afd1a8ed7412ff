// The seed that chooses a slice of a long list of stories. It comes from the commit, so that in time every story is played.
const { execFileSync } = require('node:child_process');
const fc = require('fast-check');

/** Git's id of `src/` in the commit. A story that fails therefore goes on failing until the source has changed. */
function seedOfCommit() {
  try {
    const id = execFileSync('git', ['rev-parse', 'HEAD:src'], { cwd: __dirname, stdio: 'pipe', encoding: 'utf8' });
    return parseInt(id.slice(0, 7), 16);
  } catch {
    // A copy without git's history.
    return 1;
  }
}

const SEED = Number(process.env.SEED ?? seedOfCommit());

/** `amount` of the stories, or all of them if there are no more. */
function sliceOf(stories, amount) {
  const length = Math.min(amount, stories.length);
  const slices = fc.shuffledSubarray(stories, { minLength: length, maxLength: length });
  return fc.sample(slices, { seed: SEED, numRuns: 1, unbiased: true })[0];
}

module.exports = { SEED, sliceOf };
