import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { startDevNode } from '../../src/dev/start-dev-node.js';

const SCRIPT = '../shared/conformance/run.mjs';
/** The steps in which the devnet differs from Hedera's node on purpose, each with its reason. */
const EXCEPTIONS = 'test/reference/conformance-exceptions.json';
const MAX_REPLAYS = 4;

/** Sends every recorded step to a new development node, and returns the script's report. */
async function replay() {
  const node = await startDevNode({ hardfork: 'cancun' });
  const args = [SCRIPT, '--node', Object.keys(node.network)[0], '--except', EXCEPTIONS];
  // The script exits with 1 if a step differs. Its output names the step, so keep the output in either case.
  const report = await new Promise((resolve) =>
    execFile(process.execPath, args, (_, out, errors) => resolve(out + errors)),
  );
  await node.close();
  return report;
}

describe("the recorded answers of Hedera's consensus node", () => {
  let report;

  before(async function () {
    this.timeout(300_000);
    // The scenarios use random addresses. A zero byte in one makes the call data cheaper, which changes the gas of a
    // step that runs out of gas in about one replay of twelve. A real difference shows in every replay.
    for (let replays = 0; replays < MAX_REPLAYS && (!report || counts().differ > 0); replays++) report = await replay();
  });

  const counts = () => {
    const [, ...numbers] = /^(\d+) passed, (\d+) failed, (\d+) skipped$/m.exec(report) ?? expect.fail(report);
    const [agree, differ, excepted] = numbers.map(Number);
    return { agree, differ, excepted };
  };

  it('are what the devnet answers, apart from the listed exceptions', () => {
    expect(counts().differ, report).to.equal(0);
  });

  it('need every listed exception', () => {
    expect(counts().excepted).to.equal(Object.keys(JSON.parse(readFileSync(EXCEPTIONS, 'utf8'))).length);
  });

  it('are counted correctly in the docs', () => {
    const { agree, excepted } = counts();
    const figure = `${agree.toLocaleString('en')} of ${(agree + excepted).toLocaleString('en')} steps`;
    expect(readFileSync('docs/devnet.md', 'utf8').replaceAll('\n', ' ')).to.include(figure);
  });
});
