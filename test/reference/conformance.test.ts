import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { startDevNode } from '../../src/dev/start-dev-node.js';

const SCRIPT = '../shared/conformance/run.mjs';
/** The steps in which the devnet differs from Hedera's node on purpose, each with its reason. */
const EXCEPTIONS = 'test/reference/conformance-exceptions.json';

describe("the recorded answers of Hedera's consensus node", () => {
  let report;

  before(async function () {
    this.timeout(300_000);
    const node = await startDevNode({ hardfork: 'cancun' });
    const args = [SCRIPT, '--node', Object.keys(node.network)[0], '--except', EXCEPTIONS];
    // The script exits with 1 if a step differs. Its output names the step, so keep the output in either case.
    report = await new Promise((resolve) => execFile(process.execPath, args, (_, out, errors) => resolve(out + errors)));
    await node.close();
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
