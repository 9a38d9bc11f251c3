import { expect } from 'chai';
import sinon from 'sinon';
import { loadConfig } from '../../../src/config/load-config.js';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { PayerWatch } from '../../../src/budget/reports/payer-watch.js';
import { cleanup } from '../../support/cleanup.js';
import { settingsFor, startRelay } from '../../support/relay.js';
import { testRuntime } from '../../support/runtime.js';
import { until } from '../../support/until.js';

describe('the health of payers', () => {
  const own = cleanup();
  const shared = cleanup(after);
  let devnet;
  before(async () => (devnet = shared(await startDevnet())));

  const asOperator = ({ accountId, privateKey }) => ({
    OPERATOR_ID_MAIN: accountId,
    OPERATOR_KEY_MAIN: privateKey,
    OPERATOR_KEY_FORMAT: 'HEX_ECDSA',
  });

  /** What the metrics and the log say once every payer has been read, before any transaction. */
  async function reported(settings, payers = 1) {
    const relay = own(await startRelay(devnet, settings, { ready: false }));
    const samples = await until(async () => {
      const { text } = await relay.http('/metrics');
      const found = [...text.matchAll(/^rpc_relay_payer_problem{accountId="(.*)",problem="(.*)"} (\d)/gm)];
      return found.length === 4 * payers && found;
    });
    return {
      metrics: samples.filter((sample) => sample[3] === '1').map(([, id, problem]) => `${id} ${problem}`),
      log: relay.logs.filter(({ problem }) => problem).map(({ level, msg, detail }) => `${level} ${msg}: ${detail}`),
    };
  }

  it('is not mentioned while all can pay', async () => {
    expect(await reported({})).to.deep.equal({ metrics: [], log: [] });
  });

  it('tells of a wrong key', async () => {
    const [{ accountId }, { privateKey }] = devnet.accounts;
    expect(await reported(asOperator({ accountId, privateKey }))).to.deep.equal({
      metrics: [`${accountId} wrong_key`],
      log: [
        `50 The operator cannot pay, so its transactions will fail: ${accountId} has another key than the configured one`,
      ],
    });
  });

  it('tells of an operator that does not exist', async () => {
    expect((await reported({ OPERATOR_ID_MAIN: '0.0.987654' })).metrics).to.deep.equal(['0.0.987654 missing']);
  });

  it('tells of a paymaster that has only dust left', async () => {
    const { accountId, privateKey } = devnet.controls.chain.createAccount({ balanceTinybars: 10n });
    const PAYMASTER_ACCOUNTS = JSON.stringify([[accountId, 'HEX_ECDSA', privateKey, '1']]);
    expect(await reported({ PAYMASTER_ACCOUNTS }, 2)).to.deep.equal({
      metrics: [`${accountId} empty`],
      log: [
        `50 The paymaster cannot pay, so its transactions will fail: ${accountId} holds 0.0000001 HBAR, so it can pay for nothing`,
      ],
    });
  });

  it('follows an account that runs dry and is funded, through an outage, with one line for each change', async () => {
    const timers = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    own({ close: () => timers.restore() });
    const [operator] = devnet.accounts;
    const answer = (balance) => ({ evm_address: operator.address, balance: { balance } });
    const account = sinon.stub().resolves(answer(10n ** 8n));
    const runtime = testRuntime();
    const watch = own(
      new PayerWatch(loadConfig({ ...settingsFor(devnet), ...asOperator(operator) }), { account }, runtime),
    );
    const problemsAfter = async (ms) => (
      await timers.tickAsync(ms),
      watch.health()[0].problems.map(({ kind }) => kind)
    );

    expect(watch.health()).to.deep.equal([{ accountId: operator.accountId, role: 'operator' }]);
    expect(await problemsAfter(1)).to.deep.equal([]);
    account.resolves(answer(0n));
    expect(await problemsAfter(80_000)).to.deep.equal(['empty']);
    account.rejects(new Error('The mirror is down'));
    expect(await problemsAfter(20_000)).to.deep.equal(['empty']);
    account.resolves(answer(10n ** 8n));
    expect(await problemsAfter(5000)).to.deep.equal([]);
    expect(runtime.logs.map(({ msg }) => msg)).to.deep.equal([
      'The operator cannot pay, so its transactions will fail',
      'The operator can pay again',
    ]);
  });
});
