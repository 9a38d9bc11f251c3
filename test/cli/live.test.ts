import { AccountCreateTransaction, Client, Hbar, PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { judgeBlocks } from '../../src/cli/live/judge-blocks.js';
import { openReader } from '../../src/cli/live/reader.js';
import { runLive } from '../../src/cli/live/run-live.js';
import { parsePrivateKey } from '../../src/config/values/private-key.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { folderWith } from '../config/settings-file.js';
import { alteringMirror } from '../methods/altering-mirror.js';
import { cleanup } from '../support/cleanup.js';
import { spawnCommand } from '../support/relay-process.js';
import { settingsFor } from '../support/relay.js';
import { until } from '../support/until.js';
import { HBAR, stranger } from '../support/wallet.js';

const keyOf = ({ privateKey }) => parsePrivateKey(privateKey, 'HEX_ECDSA');

describe('check --live', function () {
  this.timeout(90_000);
  const own = cleanup();
  let devnet, chain, node, mirror;
  beforeEach(async () => {
    devnet = own(await startDevnet({ nodes: 2 }));
    ({ chain, mirror } = devnet.controls);
    [node] = devnet.controls.nodes;
  });

  const onOneNode = () => ({
    ...settingsFor(devnet),
    HEDERA_NETWORK: JSON.stringify({ [node.address]: node.accountId }),
  });
  /** `onceQuoted` runs between the quote and the first transaction. */
  async function live({ settings = {}, senderKey = undefined, onceQuoted = () => {} } = {}) {
    let plan;
    const confirm = async (quote) => ((plan = quote.plan), await onceQuoted(), true);
    const result = await runLive({ ...onOneNode(), ...settings }, { senderKey, confirm, clock: devnet.controls });
    const lines = result.findings.map(({ status, subject, detail }) => `${status} ${subject} ${detail}`);
    return { ...result, plan, lines, faults: lines.filter((line) => !line.startsWith('ok')) };
  }
  /** Lets consensus happen only once each single transaction, and then the whole series, has arrived. */
  async function withWaitingSeries(beforeSeries = () => {}) {
    const delayMs = 15_000;
    chain.setConsensusDelay(delayMs);
    const running = live();
    for (const count of [1, 2, 3, 4, 5, 9]) {
      await until(() => node.submissions().length === count);
      if (count === 5) beforeSeries();
      if (count === 9) expect(chain.records()).to.have.length(5);
      devnet.controls.advanceClock(delayMs);
    }
    return running;
  }
  const refusal = (options) =>
    live(options).then(
      () => 'none',
      ({ problems }) => problems.join(),
    );

  describe('on a network that behaves', () => {
    for (const who of ['the operator', 'another account']) {
      it(`finds no fault, gives the true charges and stays within its quote, when ${who} sends`, async () => {
        const [sender] = devnet.accounts;
        const wealth = () => chain.balanceOf(devnet.operator.accountId) + chain.balanceOf(sender.address);
        const before = wealth();
        chain.grantStakingReward(devnet.operator.accountId, 7n);
        const { faults, lines, outcomes, plan } = await live({
          senderKey: who === 'the operator' ? undefined : keyOf(sender),
        });
        expect(faults).to.eql([]);
        expect(lines).to.include('ok order node 0.0.3 kept the order of 4 transactions');
        expect(lines.filter((line) => / agrees with its receipt$/.test(line))).to.have.length(8);
        const records = chain.records();
        expect(records.map(({ status }) => status).join()).to.match(
          /^(SUCCESS,){2}CONTRACT_REVERT_EXECUTED,WRONG_NONCE(,SUCCESS){5}$/,
        );
        expect(outcomes.map(({ chargeTinybars }) => chargeTinybars)).to.eql(records.map((r) => r.payerDebitTinybars));
        const quoted = plan.operatorTinybars + plan.senderTinybars;
        expect([before > wealth(), before - wealth() <= quoted, quoted < HBAR / 2n]).to.eql([true, true, true]);
      });
    }

    it('does not wait for consensus within the series, and waits for a mirror that lags', async () => {
      mirror.setLag(100);
      expect((await withWaitingSeries()).faults).to.eql([]);
    });

    it('finds no fault with an older mirror behind a CDN', async () => {
      const { url } = await devnet.controls.addMirror({ cdn: true, older: true });
      const ticking = setInterval(() => devnet.controls.advanceClock(200), 50);
      own({ close: () => clearInterval(ticking) });
      expect((await live({ settings: { MIRROR_NODE_URL: url } })).faults).to.eql([]);
    });

    it('passes over a node that is down, and sends nothing if all are', async () => {
      await node.stop();
      const { faults } = await live();
      expect(faults).to.eql([
        `warning consensus A consensus node failed: 0.0.3: No address could be reached. ${node.address}: the connection failed`,
        'failed consensus no node answers, so nothing was sent',
      ]);
      const { outcomes } = await live({ settings: settingsFor(devnet) });
      expect(outcomes.map((outcome) => outcome.node)).to.eql(Array(9).fill('0.0.4'));
    });
  });

  describe('with an assumption broken', () => {
    it('reports congestion pricing, and sends no more', async () => {
      chain.setCongestionMultiplier(10, { at: 'consensus' });
      const { faults } = await live();
      expect(faults).to.have.length(1);
      expect(faults[0]).to.match(/^failed transaction success: INSUFFICIENT_TX_FEE instead of SUCCESS, charged /);
      expect(node.submissions()).to.have.length(1);
    });

    it('reports a charge above its hold', async () => {
      chain.failAtConsensus('CONSENSUS_GAS_EXHAUSTED');
      // The abort charge follows a price that doubles after the quote. The fee still fits, at the next rate.
      chain.setExchangeRate(6, { afterMs: 600_000 });
      chain.cutBlock();
      const { faults } = await live({ onceQuoted: () => devnet.controls.advanceClock(601_000) });
      expect(faults.join()).to.match(
        /^failed transaction success: CONSENSUS_GAS_EXHAUSTED instead of SUCCESS, charged 0\.03148666 HBAR, above its hold of 0\.02\d+ HBAR$/,
      );
    });

    it('reports a network that has Pectra under a release that should not', async () => {
      devnet = own(await startDevnet({ pectra: true }));
      [node] = devnet.controls.nodes;
      expect((await live()).faults).to.eql([]);

      const misnaming = own(await alteringMirror(devnet.mirrorUrl));
      misnaming.alter = ({ json }) => json.blocks?.forEach((block) => (block.hapi_version = '0.76.0'));
      expect((await live({ settings: { MIRROR_NODE_URL: misnaming.url } })).faults).to.eql([
        'failed transaction access list: node 0.0.3 refused it with INSUFFICIENT_GAS',
      ]);
    });

    it('reports a node that changes the order', async () => {
      const { faults } = await withWaitingSeries(() => node.inject({ reorder: true, count: 2 }));
      expect(faults).to.include('failed order node 0.0.3 took 1, 2, 3, 4, and they reached consensus as 2, 1, 3, 4');
    });

    it('reports a node that loses what it took', async () => {
      node.inject({ lose: 'transaction' });
      const running = live();
      await until(() => node.submissions().length === 1);
      devnet.controls.advanceClock(40_000);
      expect((await running).faults).to.eql([
        'failed transaction success: node 0.0.3 said OK, and its id expired without a receipt or a record',
      ]);
    });

    it('reports a wrong chain id and a refusal', async () => {
      expect((await live({ settings: { CHAIN_ID: 1337 } })).faults.join()).to.include(
        'WRONG_CHAIN_ID instead of SUCCESS',
      );
      node.inject({ precheck: 'INSUFFICIENT_TX_FEE' });
      expect((await live()).faults).to.eql([
        'failed transaction success: node 0.0.3 refused it with INSUFFICIENT_TX_FEE',
      ]);
    });

    it('reports a mirror that never shows the charge, or fails', async () => {
      for (const [status, fault] of [
        [404, 'failed transaction success: SUCCESS, but no mirror shows its charge after 60 s'],
        [403, 'failed mirror the check could not go on: mirror node unavailable: it answered HTTP 403'],
      ]) {
        mirror.clearFaults();
        mirror.resetRequests();
        mirror.inject({ status, path: '/transactions/', count: Infinity });
        const running = live();
        await until(() => mirror.requests().some((line) => line.includes('/transactions/')));
        devnet.controls.advanceClock(60_000);
        const { faults, outcomes } = await running;
        expect([faults, outcomes.length]).to.eql([[fault], 1]);
      }
    });

    it('reports each way in which a block can differ from its receipts', async () => {
      const [outcome] = (await live()).outcomes;
      const reader = own(await openReader(onOneNode(), devnet.controls));
      const OTHER = `0x${'1'.repeat(64)}`;
      const logs = [{ logIndex: '0x0' }, { logIndex: '0x0' }];
      for (const [method, change, problem] of [
        ['eth_getBlockByNumber', () => null, 'it is not served'],
        ['eth_getBlockByNumber', (b) => ({ ...b, transactions: [] }), 'its receipts are not those of its transactions'],
        ['eth_getBlockByNumber', (b) => ({ ...b, hash: OTHER }), 'a receipt names another block'],
        ['eth_getBlockByNumber', (b) => ({ ...b, gasUsed: '0x1' }), "its gas used is not the sum of its receipts'"],
        ['eth_getBlockByNumber', (b) => ({ ...b, timestamp: '0xffffffff' }), 'it is younger than success'],
        ['eth_getBlockReceipts', ([r]) => [r, r], 'its transaction indexes do not ascend'],
        ['eth_getBlockReceipts', ([r]) => [{ ...r, logs }], 'its log indexes do not ascend'],
        ['eth_getTransactionReceipt', (r) => ({ ...r, to: null }), 'it does not hold the receipt of success once'],
        ['eth_getTransactionReceipt', (r) => ({ ...r, status: '0x0' }), 'success has status 0x0'],
        [
          'eth_getTransactionReceipt',
          (r) => ({ ...r, gasUsed: '0x1' }),
          'gives 0.00000071 HBAR for gas, and Hedera charged 0.01491',
        ],
      ]) {
        const call = (name, ...params) => reader.call(name, ...params).then(name === method ? change : undefined);
        const [verdict] = await judgeBlocks([outcome], { call }, devnet.controls);
        expect(verdict.detail).to.include(problem);
        expect(verdict.status).not.to.equal('ok');
      }
    });
  });

  describe('before it sends', () => {
    it('refuses a sender that has no account or too little, and a read-only relay', async () => {
      const [nobody, poor] = [stranger(), chain.createAccount({ balanceTinybars: 1000n })];
      expect(await refusal({ senderKey: keyOf(nobody) })).to.include(
        `no account has the sender's address ${nobody.address}`,
      );
      expect(await refusal({ senderKey: keyOf(poor) })).to.match(
        /^the sender 0\.0\.\d+ needs 0\.23\d+ HBAR, and holds less$/,
      );
      expect(await refusal({ settings: { READ_ONLY: true } })).to.include('it needs an operator');
      expect(node.submissions()).to.eql([]);
    });

    it('asks an ED25519 operator for a sender, and then works', async () => {
      const client = own(Client.forNetwork(devnet.network, { scheduleNetworkUpdate: false }));
      client.setOperator(devnet.operator.accountId, PrivateKey.fromStringDer(devnet.operator.privateKey));
      const key = PrivateKey.generateED25519();
      const made = await new AccountCreateTransaction()
        .setKeyWithoutAlias(key)
        .setInitialBalance(new Hbar(5))
        .execute(client);
      const settings = {
        OPERATOR_ID_MAIN: String((await made.getReceipt(client)).accountId),
        OPERATOR_KEY_MAIN: key.toStringDer(),
      };
      expect(await refusal({ settings })).to.match(/^an ED25519 key cannot sign .* --sender-key-file$/);
      expect((await live({ settings, senderKey: keyOf(devnet.accounts[0]) })).faults).to.eql([]);
    });
  });

  describe('as a command', () => {
    async function run(args, settings = {}) {
      const command = own(spawnCommand(['check', ...args], { env: { ...onOneNode(), ...settings } }));
      return { code: await command.exited, ...command.output };
    }

    it('says what it can cost, and sends nothing without consent or after a failed check', async () => {
      const [unasked, failing, offline] = await Promise.all([
        run(['--live']),
        run(['--live', '--yes'], { OPERATOR_ID_MAIN: '0.0.987654' }),
        run(['--live', '--offline']),
      ]);
      expect([unasked.code, failing.code, offline.code]).to.eql([2, 1, 2]);
      expect(unasked.stdout).to.match(/sends 9 transactions. They move no value, and cost at most 0\.4\d+ HBAR/);
      expect(unasked.stderr).to.equal('error: nothing was sent: answer y, or give --yes\n');
      expect(failing.stdout).to.match(/Nothing was sent, since a check failed\.\n$/);
      expect(node.submissions()).to.eql([]);
    });

    it('ends with a report that holds no secret', async () => {
      const [sender] = devnet.accounts;
      const file = own(folderWith({ key: `${sender.privateKey}\n` })).file('key');
      const { code, stdout } = await run(['--live', '--yes', '--sender-key-file', file]);
      expect(code, stdout).to.equal(0);
      const [, report] = /cost at most[^]*\n```\n([^]*)```\n$/.exec(stdout);
      expect(report)
        .to.include('a node map, chain id 298')
        .and.to.match(/wrong nonce +0\.0\.1001-\S+ +\d+ +83333 /);
      for (const secret of [sender.privateKey.slice(2), devnet.operator.privateKey.slice(-64), devnet.mirrorUrl]) {
        expect(report).not.to.include(secret);
      }
      expect(chain.nonceOf(sender.address)).to.equal(8n);
    });

    it('exits with 1 on a broken assumption, and keeps JSON apart from the quote', async () => {
      chain.setCongestionMultiplier(10, { at: 'consensus' });
      const { code, stdout, stderr } = await run(['--live', '--yes', '--json']);
      const { ok, transactions } = JSON.parse(stdout);
      expect([code, ok, transactions.length]).to.eql([1, false, 1]);
      expect(transactions[0]).to.include({ name: 'success', status: 'INSUFFICIENT_TX_FEE' });
      expect(transactions[0].holdTinybars).to.match(/^\d+$/);
      expect(stderr).to.include('cost at most');
    });
  });
});
