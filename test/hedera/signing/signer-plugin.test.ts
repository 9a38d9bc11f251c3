import { expect } from 'chai';
import { loadConfig } from '../../../src/config/load-config.js';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { openOperatorSigner } from '../../../src/server/plugins/operator-signer.js';
import { createAccountWith } from '../../support/account-keys.js';
import { cleanup } from '../../support/cleanup.js';
import { settingsFor, startRelay } from '../../support/relay.js';
import { testRuntime } from '../../support/runtime.js';
import { kmsKey, startSigningService } from '../../support/signing-service.js';
import { until } from '../../support/until.js';
import { sign } from '../../support/wallet.js';

describe('a plugin that signs for the operator', () => {
  const own = cleanup();
  const shared = cleanup(after);
  let devnet, chain;
  before(async () => {
    devnet = shared(await startDevnet());
    ({ chain } = devnet.controls);
  });

  /** Starts a signing service with a new key, and creates an operator account that has this key. */
  async function newOperator(curve) {
    const key = kmsKey(curve);
    const service = own(await startSigningService(key));
    const accountId = await createAccountWith(devnet, key.hederaKey);
    return { service, accountId, settings: { ...service.settings, OPERATOR_ID_MAIN: accountId } };
  }
  const transfer = (fields) => sign(chain.createAccount(), { to: devnet.accounts[0].address, ...fields });
  const paidBy = (accountId) => chain.records().filter(({ payer }) => payer === accountId);

  for (const curve of ['secp256k1', 'ed25519']) {
    it(`signs transactions and call data files with a key on ${curve} that the relay never sees`, async () => {
      const { service, accountId, settings } = await newOperator(curve);
      const relay = own(
        await startRelay(devnet, { ...settings, JUMBO_TX_ENABLED: false, HBAR_RATE_LIMIT_BASIC: '100 HBAR' }),
      );
      await relay.call('eth_sendRawTransaction', transfer({ data: `0x${'00'.repeat(6000)}`, gasLimit: 100_000 }).raw);
      await until(() => paidBy(accountId).some(({ kind }) => kind === 'FILEDELETE'));
      expect([...new Set(paidBy(accountId).map(({ kind, status }) => `${kind} ${status}`))]).to.eql([
        'FILECREATE SUCCESS',
        'FILEAPPEND SUCCESS',
        'ETHEREUMTRANSACTION SUCCESS',
        'FILEDELETE SUCCESS',
      ]);
      expect((await relay.http('/config')).text + JSON.stringify(relay.logs)).to.not.include(service.token);
    });
  }

  it('loses no transaction when it is slow, down or wrong, and no node is blamed', async () => {
    const { service, accountId, settings } = await newOperator();
    const relay = own(await startRelay(devnet, settings));
    const behaviours = ['slow', 'error', 'garbage', 'reset', 'ok'];
    service.behaviour = (index) => (index < 12 ? behaviours[index % behaviours.length] : 'ok');
    const transfers = Array.from({ length: 6 }, () => transfer());
    await Promise.all(transfers.map(({ raw }) => relay.call('eth_sendRawTransaction', raw)));

    await until(() => paidBy(accountId).length === 6);
    expect(paidBy(accountId).map(({ ethereumHash, status }) => `${ethereumHash} ${status}`)).to.have.members(
      transfers.map(({ hash }) => `${hash} SUCCESS`),
    );
    const requests = (result) => relay.metric('rpc_relay_signer_requests_total', { result });
    expect(await requests('error')).to.equal(5);
    expect(await requests('invalid')).to.equal(2);
    expect(relay.logs.filter(({ level, node }) => level >= 50 || node).map(({ msg }) => msg)).to.eql([
      "The operator's signer failed, so transactions wait",
    ]);
  });

  it('keeps the relay from being ready until it has signed once', async () => {
    const { service, settings } = await newOperator();
    service.behaviour = () => 'error';
    const relay = own(await startRelay(devnet, settings, { ready: false }));
    const line = await until(() => relay.logs.find(({ level }) => level === 50));
    expect(line.msg).to.equal("The operator's signer failed, so the relay is not ready");
    expect(line.err.message).to.include('the signing service answered 503');
    // A relay with a working signer has become ready in the meantime.
    own(await startRelay(devnet));
    expect((await relay.http('/health/readiness')).status).to.equal(503);

    service.behaviour = () => 'ok';
    await until(async () => (await relay.http('/health/readiness')).status === 200);
  });

  it("is reported if its key is not the operator's", async () => {
    const service = own(await startSigningService(kmsKey()));
    const relay = own(await startRelay(devnet, service.settings, { ready: false }));
    const { detail } = await until(() => relay.logs.find(({ msg }) => msg.startsWith('The relay is not ready')));
    expect(detail).to.equal(`${devnet.operator.accountId} has another key than the plugin's signer`);
  });

  it('is not used if the key is set too, and the log says so', async () => {
    const service = own(await startSigningService(kmsKey()));
    const relay = own(await startRelay(devnet, { RELAY_PLUGINS: service.settings.RELAY_PLUGINS }));
    await relay.call('eth_sendRawTransaction', transfer().raw);
    expect(service.requests).to.equal(0);
    expect(relay.logs.map(({ msg }) => msg)).to.include(
      "A plugin's signer is not used, because OPERATOR_KEY_MAIN is set",
    );
  });

  it('can be tested without a relay', async () => {
    const service = own(await startSigningService(kmsKey()));
    const config = loadConfig({ ...settingsFor(devnet), ...service.settings });
    const { signer } = own(await openOperatorSigner(config, testRuntime()));
    expect(await signer.test()).to.equal(undefined);
    service.behaviour = () => 'garbage';
    expect(await signer.test()).to.equal('its answer is not a valid signature by its public key');
  });

  it('must be the only one, and have a usable key', async () => {
    const plugin = (signer) => `data:text/javascript,export default () => ({ operatorSigner: ${signer} })`;
    const withKeyOf = (length) => plugin(`{ publicKey: new Uint8Array(${length}), sign() {} }`);
    for (const [modules, problem] of [
      [
        ['./config/plugins/deny-methods.js'],
        'OPERATOR_KEY_MAIN must be set, since no plugin supplies an operatorSigner',
      ],
      [[withKeyOf(32), withKeyOf(32)], 'only one plugin may supply an operatorSigner'],
      [[withKeyOf(20)], 'operatorSigner.publicKey must be a secp256k1 or Ed25519 key, raw or in DER'],
      [[plugin("{ publicKey: '02ab', sign() {} }")], 'publicKey must be bytes'],
      [[plugin('{ publicKey: new Uint8Array(32) }')], 'sign must be a function'],
    ]) {
      const settings = { OPERATOR_KEY_MAIN: '', RELAY_PLUGINS: JSON.stringify(modules) };
      const error = await startRelay(devnet, settings, { ready: false }).then(own, (thrown) => thrown);
      expect(error.problems?.join()).to.include(problem);
    }
  });
});
