import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
// Loaded ahead, because the fixture's leases start to run when it is restored.
import '../../src/hedera/sdk-session.js';
import { TRANSFER_COST as COST } from '../budget/budget-bench.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { undocumented } from './documented.js';
import { EVERY_PHASE_SETTINGS, restoreEveryPhase, restoreLedgerFile, transactionsOf } from './every-phase.js';
import { dump } from './redis-dump.js';
import { adminOf } from './scenario.js';

const fixtureOf = (name) => JSON.parse(readFileSync(new URL(`v1-every-phase/${name}.json`, import.meta.url), 'utf8'));
const paidByOperator = ({ chain, devnet }) =>
  chain.records().filter(({ payer }) => payer === devnet.operator.accountId);
const debitOf = (records) => String(records.reduce((sum, record) => sum + record.payerDebitTinybars, 0n));

describe('stored data of format 1, from a relay that was killed with a transaction in every phase', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  const fixture = fixtureOf('redis');
  let redis, net, relay, admin, replaced, runnable;

  before(async () => {
    redis = own(await startRedis());
    net = own(await restoreEveryPhase(redis, fixture));
    let gapFiller;
    ({ gapFiller, replaced, ...runnable } = transactionsOf(net.devnet));
    // Another relay closes the gap while this one is down.
    await net.chain.submitEthereum(gapFiller.raw, { maxGasAllowanceTinybars: COST });
    relay = own(await startRelay(net.devnet, { ...EVERY_PHASE_SETTINGS, REDIS_URL: redis.url }));
    admin = adminOf(relay);
  });

  it('gives a null receipt for the transaction that was replaced', async () => {
    expect(await relay.call('eth_getTransactionReceipt', replaced.hash)).to.equal(null);
  });

  it('runs every transaction, and deletes the call data file', async () => {
    const waiting = () =>
      Object.keys(runnable).filter((name) => net.chain.nonceOf(runnable[name].sender) <= runnable[name].nonce);
    await until(() => expect(waiting()).to.eql([]), 60_000);
    await until(async () => (await relay.metric('rpc_relay_txpool_transactions')) === 0);
    await until(() => net.chain.liveFiles().length === 0);
  });

  it('continues the upload, and sends nothing again that had run', () => {
    const { verifyingRan, verifyingRejected, retrying, uploading, ...others } = runnable;
    const records = paidByOperator(net);
    const statusesOf = ({ hash }) =>
      records.filter(({ ethereumHash }) => ethereumHash === hash).map(({ status }) => status);

    expect(statusesOf(verifyingRan)).to.eql(['INVALID_SIGNATURE']);
    expect(statusesOf(verifyingRejected)).to.eql(['INVALID_SIGNATURE', 'SUCCESS']);
    expect(statusesOf(retrying)).to.eql(['THROTTLED_AT_CONSENSUS', 'SUCCESS']);
    expect(statusesOf(uploading)).to.eql(['SUCCESS']);
    for (const [name, transaction] of Object.entries(others)) expect(statusesOf(transaction), name).to.eql(['SUCCESS']);
    const fileSteps = records.map(({ kind }) => kind).filter((kind) => kind.startsWith('FILE'));
    expect(fileSteps).to.eql(['FILECREATE', 'FILEAPPEND', 'FILEAPPEND', 'FILEDELETE']);
  });

  it("settles every hold, so that the total and the plans equal the operator's debit", async () => {
    // The hold of an id that never reached a node ends only when the id expires.
    net.advanceClock(45_000);
    const spentTinybars = debitOf(paidByOperator(net));
    await until(async () => expect(await admin('budget')).to.include({ spentTinybars, openHolds: 0 }), 60_000);

    const [byIp] = (await admin('plans?ip=127.0.0.1')).plans;
    expect(await admin('plans/tight')).to.include({ spentTinybars: String(2n * COST), heldTinybars: '0' });
    expect(byIp).to.include({ spentTinybars: String(BigInt(spentTinybars) - 2n * COST), heldTinybars: '0' });
  });

  it('finds and leaves only keys and members that are documented', async () => {
    expect(undocumented(fixture.keys)).to.eql([]);
    expect(undocumented(await dump(redis.client))).to.eql([]);
  });
});

describe('a ledger file of format 1', () => {
  const own = cleanup();

  for (const ending of ['stopped', 'killed']) {
    it(`is merged and settled after its relay was ${ending} with open holds`, async () => {
      const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-ledger-'));
      own({ close: () => rmSync(folder, { recursive: true }) });
      const net = own(await restoreLedgerFile(folder, fixtureOf(`ledger-${ending}`)));
      const [oldFile] = readdirSync(folder);
      const { settled, unsettled, sent, held, awaitingBudget, follower } = transactionsOf(net.devnet);
      // The file has no closing line, so the relay waits until the mirror has passed its start.
      const settings = { ...EVERY_PHASE_SETTINGS, HBAR_LEDGER_DIR: folder, HBAR_WAIT_FOR_MIRROR: true };
      const relay = own(await startRelay(net.devnet, settings, { ready: false }));
      const admin = adminOf(relay);
      await until(() => !readdirSync(folder).includes(oldFile));
      expect((await relay.http('/health/readiness')).status).to.equal(503);
      net.advanceClock(6000);
      await until(async () => (await relay.http('/health/readiness')).status === 200);

      // Each sender sends its next nonce, which also makes the admin API list the sender's plan again.
      for (const { raw } of [held, awaitingBudget, follower]) await relay.call('eth_sendRawTransaction', raw);
      const spentTinybars = String(6n * COST);
      await until(async () => expect(await admin('budget')).to.include({ spentTinybars, openHolds: 0 }));
      expect(debitOf(paidByOperator(net))).to.equal(spentTinybars);
      // Only the file can tell which plan paid. The mirror alone would restore the total.
      const spentBy = async ({ sender }) => BigInt((await admin(`plans?address=${sender}`)).plans[0].spentTinybars);
      expect({
        settled: await spentBy(settled),
        unsettled: await spentBy(unsettled),
        sent: await spentBy(sent),
      }).to.eql({ settled: 2n * COST, unsettled: 2n * COST, sent: 2n * COST });
    });
  }
});
