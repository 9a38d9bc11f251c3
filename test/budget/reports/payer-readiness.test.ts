import { KeyList, PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import sinon from 'sinon';
import { PayerWatch } from '../../../src/budget/reports/payer-watch.js';
import { loadConfig } from '../../../src/config/load-config.js';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { createAccountWith } from '../../support/account-keys.js';
import { cleanup } from '../../support/cleanup.js';
import { settingsFor, startRelay } from '../../support/relay.js';
import { testRuntime } from '../../support/runtime.js';
import { until } from '../../support/until.js';

const NOT_READY = 'The relay is not ready, because an account cannot pay with these settings';

describe('readiness and the accounts that pay', () => {
  const own = cleanup();
  const shared = cleanup(after);
  let devnet;
  before(async () => (devnet = shared(await startDevnet())));

  const asOperator = (accountId, key) => ({ OPERATOR_ID_MAIN: accountId, OPERATOR_KEY_MAIN: key.toStringDer() });
  const asPaymaster = (accountId, key) => ({
    PAYMASTER_ACCOUNTS: JSON.stringify([[accountId, 'DER', key.toStringDer(), '1']]),
  });

  it('is withheld, with the reason in the log, if the operator or its key is wrong at start', async () => {
    const [key, other] = [PrivateKey.generateED25519(), PrivateKey.generateECDSA()];
    const single = await createAccountWith(devnet, other.publicKey);
    const twoOfTwo = await createAccountWith(devnet, new KeyList([key.publicKey, other.publicKey]));
    const cases = [
      [asOperator(single, key), `${single} has another key than the configured one`],
      [
        asOperator(twoOfTwo, key),
        `${twoOfTwo} has the configured key in a list of keys, but needs more signatures than that one`,
      ],
      [asOperator('0.0.987654', key), '0.0.987654 does not exist on this network'],
    ];
    const relays = [];
    for (const [settings] of cases) relays.push(own(await startRelay(devnet, settings, { ready: false })));
    // A relay with the right settings has become ready in the meantime.
    own(await startRelay(devnet));

    for (const [index, [, reason]] of cases.entries()) {
      const relay = relays[index];
      expect((await until(() => relay.logs.find(({ msg }) => msg === NOT_READY))).detail).to.equal(reason);
      expect((await relay.http('/health/readiness')).status, reason).to.equal(503);
      expect((await relay.http('/health/liveness')).status).to.equal(200);
    }
  });

  it('is given although a paymaster or its key is wrong, which the log and a metric report', async () => {
    const key = PrivateKey.generateED25519();
    const withAnotherKey = await createAccountWith(devnet, PrivateKey.generateECDSA().publicKey);
    for (const accountId of [withAnotherKey, '0.0.987654']) {
      const relay = own(await startRelay(devnet, asPaymaster(accountId, key)));
      await until(() => relay.logs.some(({ msg }) => msg.startsWith('The paymaster cannot pay')));
      expect(await relay.metric('rpc_relay_payer_problem')).to.equal(1);
      expect((await relay.http('/health/readiness')).status).to.equal(200);
      expect(relay.logs.map(({ msg }) => msg)).not.to.include(NOT_READY);
    }
  });

  it('is given for either key of a 1-of-2 list', async () => {
    const keys = [PrivateKey.generateED25519(), PrivateKey.generateECDSA()];
    const list = new KeyList([keys[0].publicKey, keys[1].publicKey], 1);
    const accountId = await createAccountWith(devnet, list);
    for (const key of keys) {
      const relay = own(await startRelay(devnet, asOperator(accountId, key)));
      expect(await relay.metric('rpc_relay_payer_problem')).to.equal(0);
    }
  });

  describe('over time', () => {
    const key = PrivateKey.generateED25519();
    const account = (fields) => ({
      account: '0.0.5000',
      key: { _type: 'ED25519', key: key.publicKey.toStringRaw() },
      balance: { balance: 10n ** 8n },
      ...fields,
    });
    const withAnotherKey = account({ key: { _type: 'ED25519', key: 'ab'.repeat(32) } });

    /** Returns a function that gives the mirror a new answer, and resolves to whether the account is verified later. */
    function watch() {
      const timers = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
      own({ close: () => timers.restore() });
      const mirror = { account: sinon.stub() };
      const config = loadConfig({ ...settingsFor(devnet), ...asOperator('0.0.5000', key) });
      const payers = own(new PayerWatch(config, mirror, testRuntime()));
      return async (answer, ms = 60_000) => {
        mirror.account.callsFake(() => (answer instanceof Error ? Promise.reject(answer) : Promise.resolve(answer)));
        await timers.tickAsync(ms);
        return payers.isVerified;
      };
    }

    it('waits for the mirror, and follows its first answer within a second', async () => {
      const isVerifiedAfter = watch();
      expect(await isVerifiedAfter(new Error('The mirror is down'))).to.equal(false);
      expect(await isVerifiedAfter(account(), 1000)).to.equal(true);
    });

    it('comes when a lagging mirror shows the new key', async () => {
      const isVerifiedAfter = watch();
      expect(await isVerifiedAfter(withAnotherKey)).to.equal(false);
      expect(await isVerifiedAfter(account(), 5000)).to.equal(true);
    });

    it('stays through a change of key, a deletion and an outage of the mirror', async () => {
      const isVerifiedAfter = watch();
      for (const answer of [account(), withAnotherKey, account({ deleted: true }), null, new Error('It is down')]) {
        expect(await isVerifiedAfter(answer)).to.equal(true);
      }
    });

    for (const [what, fields, expected] of [
      ['has been deleted', { deleted: true }, false],
      ["is hollow, with another key's address", { key: null, evm_address: `0x${'ab'.repeat(20)}` }, false],
      ['only needs funds', { balance: { balance: 0n } }, true],
      ['is older than the history of the mirror', { key: null, evm_address: `0x${'1388'.padStart(40, '0')}` }, true],
    ]) {
      it(`is ${expected ? 'given' : 'withheld'} if the account ${what}`, async () => {
        expect(await watch()(account(fields))).to.equal(expected);
      });
    }
  });
});
