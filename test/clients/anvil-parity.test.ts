import { expect } from 'chai';
import { toQuantity } from 'ethers';
import { readFileSync } from 'node:fs';
import { cleanup } from '../support/cleanup.js';
import { GAS_PRICE } from '../support/wallet.js';
import { anvilDifferences, hederaDifferences } from './support/differences.js';
import { startNetwork } from './support/network.js';
import { runScenario } from './support/scenario.js';
import { openWorkspace } from './support/workspace.js';

const isBranch = (value) => typeof value === 'object' && value !== null;

/** The leaves of two JSON values, side by side. */
function fieldsOf(relay, anvil, path) {
  if (!isBranch(relay) || !isBranch(anvil) || Array.isArray(relay) !== Array.isArray(anvil)) {
    return [{ path, relay, anvil }];
  }
  const names = new Set([...Object.keys(relay), ...Object.keys(anvil)]);
  return [...names].flatMap((name) => fieldsOf(relay[name], anvil[name], path ? `${path}.${name}` : name));
}

describe('one scenario on anvil and on the relay', function () {
  this.timeout(300_000);
  const own = cleanup(after);
  const listed = { ...hederaDifferences, ...anvilDifferences };
  const explains = ({ at, holds }, { path, relay, anvil }) => at.test(path) && holds(relay, anvil);
  let answers, differing;

  before(async () => {
    // The relay's block headers have Cancun's fields on every release of Hedera, so compare the two under Cancun.
    const { relay, devnet } = own(await startNetwork({ DEBUG_API_ENABLED: true }, { hardfork: 'cancun' }));
    const workspace = own(await openWorkspace());
    const anvil = await workspace.anvil('--chain-id', devnet.chainId, '--hardfork', 'cancun', '--steps-tracing');
    // Both have the same test accounts, with the same balances. Only the gas price needs setting.
    const [sender, friend] = devnet.accounts;
    const atHederaPrice = () => anvil.call('anvil_setNextBlockBaseFeePerGas', toQuantity(GAS_PRICE));
    const both = await Promise.all([
      runScenario(relay, { sender, friend }),
      runScenario(anvil, { sender, friend }, atHederaPrice),
    ]);
    [answers] = both;
    differing = fieldsOf(...both).filter((field) => field.relay !== field.anvil);
  });

  it('succeeds and fails where it is meant to', () => {
    const failures = [
      'revert with a reason',
      'custom error',
      'panic',
      'bare revert',
      'out of gas',
      'failed deployment',
    ];
    const where = (test) => Object.keys(answers).filter((question) => test(answers[question], question));
    expect(where((answer, question) => question.endsWith(': receipt') && answer.status !== '0x1')).to.eql(
      failures.map((step) => `${step}: receipt`),
    );
    expect(where((answer, question) => answer?.error && !question.endsWith('trace'))).to.eql([
      ...failures.map((step) => `${step}: call`),
      'end: estimate of a revert',
    ]);
    expect(answers['end: filter of all logs']).to.have.length(7);
  });

  it('gives the same answers, field by field, but for the listed differences', () => {
    expect(differing.filter((field) => !Object.values(listed).some((entry) => explains(entry, field)))).to.eql([]);
  });

  it('shows every difference that is listed', () => {
    expect(Object.keys(listed).filter((name) => !differing.some((field) => explains(listed[name], field)))).to.eql([]);
  });

  it('lists the same differences as docs/api.md', () => {
    const sections = readFileSync(new URL('../../docs/api.md', import.meta.url), 'utf8').split(/^### /m);
    const rowsOf = (title) =>
      [...sections.find((section) => section.startsWith(title)).matchAll(/^\| (\w.*?) +\|/gm)]
        .slice(1)
        .map(([, name]) => name);
    expect(rowsOf('Where Hedera differs')).to.have.members(Object.keys(hederaDifferences));
    expect(rowsOf('Where anvil differs')).to.have.members(Object.keys(anvilDifferences));
  });
});
