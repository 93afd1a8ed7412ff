// `npm run bench` measures this plugin beside its peers. Arguments choose groups: `npm run bench -- start verdict`.
const os = require('node:os');

// A peer's first run, such as Vitest's of 200 files, can take longer than a test would wait.
process.env.TEST_PATIENCE_MS ??= '300000';
const { print } = require('./rows');

const GROUPS = { ...require('./watch'), ...require('./builds'), ...require('./real'), ...require('./tools') };

async function main(names) {
  const unknown = names.find((name) => !Object.hasOwn(GROUPS, name));
  if (unknown) throw new Error(`There is no group "${unknown}". Use ${Object.keys(GROUPS).join(', ')}.`);
  console.log(`Node ${process.version}, ${os.type()}, ${os.availableParallelism()} cores of ${os.cpus()[0].model}\n`);
  print('Measure', 'Ours', 'Peer', 'Ratio');
  print(...Array(4).fill('---'));
  for (const name of names.length > 0 ? names : Object.keys(GROUPS)) {
    const made = [];
    await GROUPS[name]((project) => made[made.push(project) - 1]).finally(() =>
      Promise.all(made.map((project) => project.dispose())),
    );
  }
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
