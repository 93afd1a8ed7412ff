// An entry may come from a server, so no question that it holds may change the repository.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const fc = require('fast-check');
const { Root } = require('../../../dist/files/root');
const { gitAnswer, gitQuestionIn } = require('../../../dist/trace/children/git');
const { insideProject } = require('../../rig/project');

describe('a stored question to git', () => {
  const project = insideProject({ a: 'a' });
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { stdio: 'pipe' });
  const ask = (args) => gitAnswer(JSON.stringify(['.', ...args]), new Root());
  beforeEach(() => {
    git('init');
    git('add', 'a');
    git('commit', '-m', 'one');
    git('tag', 'v1');
    git('remote', 'add', 'origin', 'nowhere');
    // The index is then out of date, which tempts git to write it.
    fs.utimesSync('a', 1, 1);
  });

  for (const line of [
    'config remote.origin.url --get',
    'config user.name -- x',
    'symbolic-ref -- refs/heads/main -q',
    'symbolic-ref HEAD refs/heads/other',
    'log --format=%+G?',
    'log --pretty=mine',
    'log --output=a',
    'branch other',
  ])
    it(`is not asked as "${line}"`, () => assert.equal(ask(line.split(' ')), 'not asked'));

  it('leaves all of .git as it was, with its arguments in any order', () => {
    const WORDS = {
      config: '--get --get-all --local user.name remote.origin.url -- x',
      'symbolic-ref': '--short -q -- HEAD refs/heads/main',
      branch: '--show-current --no-color -- x',
      describe: '--tags --always --dirty --dirty=x --match v* HEAD',
      status: '-s --porcelain -uno -- a',
      log: '-1 -n 1 --format=%h%n%cd --date=iso -- a HEAD',
      'rev-parse': '--short --verify HEAD --git-dir',
      'rev-list': '--count HEAD --all -- a',
    };
    const before = project().tree('.git');
    for (const [command, words] of Object.entries(WORDS)) {
      const lists = fc.sample(fc.shuffledSubarray(words.split(' '), { maxLength: 3 }), { seed: 1, numRuns: 25 });
      const answers = lists.map((args) => ask([command, ...args]));
      assert.ok(
        answers.some((answer) => answer !== 'not asked'),
        command,
      );
      assert.deepEqual(project().tree('.git'), before, command);
    }
    assert.notEqual(ask(['describe', '--tags', '--dirty']), 'not asked');
    assert.deepEqual(project().tree('.git'), before);
  });

  it('tells answers apart by their bytes', () => {
    const answers = [0xfe, 0xff].map((byte) => {
      fs.appendFileSync('.git/config', Buffer.from([...Buffer.from('[user]\nname = '), byte, 10]));
      return ask(['config', 'user.name']);
    });
    assert.notEqual(...answers);
  });

  it('is no input where the child has another environment', () => {
    const own = Object.entries(process.env).map((pair) => pair.join('='));
    const questionWith = (...more) =>
      gitQuestionIn({ file: 'git', args: ['git', 'log', '-1'], envPairs: [...own, ...more] }, new Root());
    assert.equal(questionWith().kind, 'git');
    for (const pair of ['TZ=Antarctica/Troll', 'GIT_DIR=elsewhere', 'LC_ALL=xx'])
      assert.equal(questionWith(pair), undefined, pair);
  });
});
