import { spawnSync } from 'node:child_process';
import { cpus, totalmem } from 'node:os';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { backfillRows } from './rows/backfills.js';
import { devNodeRows } from './rows/dev-node.js';
import { devnetRows } from './rows/devnet.js';
import { fairShareRows } from './rows/fair-shares.js';
import { forkRows } from './rows/fork.js';
import { installRows } from './rows/install.js';
import { largeAnswerRows } from './rows/large-answers.js';
import { logSearchRows } from './rows/log-searches.js';
import { mirrorCallRows } from './rows/mirror-calls.js';
import { newClientRows } from './rows/new-clients.js';
import { readRows } from './rows/reads.js';
import { sendRows } from './rows/sends.js';
import { seriesRows } from './rows/series.js';
import { startRows } from './rows/start.js';
import { subscriberRows } from './rows/subscribers.js';
import { usageRows } from './rows/usage.js';
import { workerRows } from './rows/workers.js';
import { startStage } from './stage.js';

/** Each takes the stage and gives its figures as a line. Sends are last, since every later start would read their fees. */
const ROWS = {
  ...startRows,
  ...readRows,
  ...newClientRows,
  ...workerRows,
  ...mirrorCallRows,
  ...backfillRows,
  ...fairShareRows,
  ...logSearchRows,
  ...largeAnswerRows,
  ...subscriberRows,
  ...usageRows,
  ...sendRows,
  ...seriesRows,
  ...devNodeRows,
  ...forkRows,
  ...devnetRows,
  ...installRows,
};

/** Another relay has no part in these. */
const OWN_ROWS = { ...workerRows, ...usageRows, ...devNodeRows, ...forkRows, ...devnetRows, ...installRows };

function roundsIn(text) {
  if (!/^[1-9]\d?$/.test(text)) throw new InvalidArgumentError('It must be a whole number from 1 to 99.');
  return Number(text);
}

const program = new Command('npm run bench --')
  .description('Measures the built relay on a devnet of its own. It needs Linux, wrk and Redis.')
  .addArgument(new Argument('[rows...]', 'what to measure; by default all').choices(Object.keys(ROWS)))
  .option('--against <command>', 'measure the relay that this shell command starts; it gets its settings as variables')
  .option('--beside <command>', 'after each row, measure that relay too, in the same way')
  .option('--rounds <count>', 'how many samples each median is taken from', roundsIn, 5)
  .parse();
if (process.platform !== 'linux' || spawnSync('wrk', ['-v']).error) program.error('The benchmark needs Linux and wrk.');

// The servers are in process groups of their own, and are ended on exit.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

console.log(
  `Node.js ${process.version}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`,
);
const { against, beside, rounds } = program.opts();
const stage = await startStage({ rounds });

async function measure(name, command, label = name) {
  const line = await ROWS[name]({ ...stage, command }).catch((error) => {
    process.exitCode = 1;
    return `FAILED: ${error.message}`;
  });
  console.log(label.padEnd(17), line);
}

for (const name of program.args.length > 0 ? program.args : Object.keys(ROWS)) {
  await measure(name, against);
  if (beside && !(name in OWN_ROWS)) await measure(name, beside, '  the other');
}
await stage.close();
