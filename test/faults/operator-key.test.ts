import { setTimeout as sleep } from 'node:timers/promises';
import { KeyList, PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { createAccountWith, updateKey } from '../support/account-keys.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { kmsKey, startSigningService } from '../support/signing-service.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { ADMIN_API_KEY } from './bad-luck/scenarios.js';
import { historyOf, untilAllBooked } from './send-path/helpers.js';

describe("the operator's key", function () {
  this.timeout(120_000);
  const own = cleanup();
  let devnet, chain;
  beforeEach(async () => {
    devnet = own(await startDevnet({ nodes: 2 }));
    ({ chain } = devnet.controls);
  });

  const start = async (settings) =>
    own(await startRelay(devnet, { ADMIN_API_KEY, USE_ASYNC_TX_PROCESSING: true, ...settings }));
  const paidBy = (accountId) => chain.records().filter(({ payer }) => payer === accountId);
  const debitOf = (accountId) => () => paidBy(accountId).reduce((sum, each) => sum + each.payerDebitTinybars, 0n);
  const transfer = (sender, fields) => sign(sender, { to: devnet.accounts[9].address, ...fields });

  async function expectEachRanOnce(transactions) {
    const runs = () => chain.records().filter(({ ethereumHash }) => ethereumHash);
    await until(() => runs().length >= transactions.length, 60_000);
    expect(runs().map(({ ethereumHash, status }) => `${ethereumHash} ${status}`)).to.have.members(
      transactions.map(({ hash }) => `${hash} SUCCESS`),
    );
  }

  describe('is rotated', () => {
    let oldKey, newKey, accountId, shared;
    beforeEach(async () => {
      [oldKey, newKey] = [PrivateKey.generateECDSA(), PrivateKey.generateED25519()];
      accountId = await createAccountWith(devnet, oldKey.publicKey);
      shared = { OPERATOR_ID_MAIN: accountId, REDIS_URL: own(await startRedis()).url };
    });
    const startWith = (key, settings) => start({ ...shared, OPERATOR_KEY_MAIN: key.toStringDer(), ...settings });
    const addNewKey = () =>
      updateKey(devnet, { accountId, key: new KeyList([oldKey.publicKey, newKey.publicKey], 1), signers: [oldKey] });

    it('under load, as docs/secrets.md says, without a failed or lost transaction', async () => {
      const replicas = [await startWith(oldKey), await startWith(oldKey)];
      chain.setConsensusDelay(200);
      const sent = [];
      /** Gives each replica a series of transactions, which are still in flight during the next step. */
      async function send() {
        for (const replica of replicas) {
          const sender = chain.createAccount();
          for (let nonce = 0; nonce < 4; nonce++) {
            sent.push(transfer(sender, { nonce }));
            await replica.call('eth_sendRawTransaction', sent.at(-1).raw);
          }
        }
      }

      await send();
      await addNewKey();
      for (const index of replicas.keys()) {
        const replacement = await startWith(newKey);
        await send();
        await replicas.splice(index, 1, replacement)[0].close();
      }
      await send();
      await updateKey(devnet, { accountId, key: newKey.publicKey, signers: [newKey] });
      await send();

      await expectEachRanOnce(sent);
      await untilAllBooked(replicas[0], debitOf(accountId));
      for (const { logs } of replicas) expect(logs.filter(({ level }) => level >= 50)).to.eql([]);

      const config = { ...shared, OPERATOR_KEY_MAIN: oldKey.toStringDer() };
      const forgotten = own(await startRelay(devnet, config, { ready: false }));
      await until(() => forgotten.logs.some(({ msg }) => msg.startsWith('The relay is not ready')));
    });

    it('while a call data file of the old key is half uploaded', async () => {
      await addNewKey();
      const settings = { JUMBO_TX_ENABLED: false, HBAR_RATE_LIMIT_BASIC: '100 HBAR' };
      const leaving = await startWith(oldKey, settings);
      for (const node of devnet.controls.nodes) node.inject({ on: 'FILEAPPEND', precheck: 'BUSY', count: Infinity });
      const large = transfer(devnet.accounts[0], { data: `0x${'00'.repeat(6000)}`, gasLimit: 100_000 });
      await leaving.call('eth_sendRawTransaction', large.raw);
      await until(() => chain.liveFiles().length === 1);
      await leaving.close();
      for (const node of devnet.controls.nodes) node.clearFaults();

      await startWith(newKey, settings);
      await expectEachRanOnce([large]);
    });
  });

  it('stays in a signing service that hangs, is down and comes back, while accepted transactions wait', async () => {
    const key = kmsKey();
    const service = own(await startSigningService(key));
    const accountId = await createAccountWith(devnet, key.hederaKey);
    const paymaster = chain.createAccount();
    const sponsoredRecipient = devnet.accounts[8].address;
    const relay = await start({
      ...service.settings,
      OPERATOR_ID_MAIN: accountId,
      PAYMASTER_ACCOUNTS: JSON.stringify([[paymaster.accountId, 'HEX_ECDSA', paymaster.privateKey, '1']]),
      PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify([[paymaster.accountId, [sponsoredRecipient]]]),
    });

    service.behaviour = () => 'hang';
    const senders = devnet.accounts.slice(0, 6);
    const waiting = [0, 1].flatMap((nonce) => senders.map((sender) => transfer(sender, { nonce })));
    await Promise.all(waiting.slice(0, 6).map(({ raw }) => relay.call('eth_sendRawTransaction', raw)));
    await Promise.all(waiting.slice(6).map(({ raw }) => relay.call('eth_sendRawTransaction', raw)));

    // A paymaster has its own key, so its transactions do not wait.
    const sponsored = transfer(devnet.accounts[7], { to: sponsoredRecipient });
    await relay.call('eth_sendRawTransaction', sponsored.raw);
    await expectEachRanOnce([sponsored]);

    await until(() => service.abandoned >= 6);
    service.behaviour = () => 'reset';
    await sleep(2000);
    expect(await relay.metric('rpc_relay_signer_problem')).to.equal(1);
    expect(await relay.metric('rpc_relay_signer_requests_total', { result: 'timeout' })).to.be.at.least(6);
    expect(await relay.metric('rpc_relay_consensus_nodes', { state: 'unreachable' })).to.equal(0);
    expect((await relay.http('/health/readiness')).status).to.equal(200);
    expect(JSON.stringify(await historyOf(relay, waiting[0]))).to.not.include('submitted');

    service.behaviour = () => 'ok';
    await expectEachRanOnce([sponsored, ...waiting]);
    await untilAllBooked(relay, () => debitOf(accountId)() + debitOf(paymaster.accountId)());
    await until(() => relay.logs.some(({ msg }) => msg === "The operator's signer works again"));
    expect(relay.logs.filter(({ node }) => node)).to.eql([]);
  });
});
