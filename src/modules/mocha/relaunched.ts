/** Loaded with `--require` into the second process of Mocha's command, ahead of Mocha. */
import { Listener } from './listener';
import { observer, startOptions } from './start-up';

if (startOptions.runFile) {
  // Or whatever a test forks would load this too.
  process.execArgv.splice(process.execArgv.indexOf(__filename) - 1, 2);
  new Listener(startOptions, observer).begin(startOptions.runFile);
}
