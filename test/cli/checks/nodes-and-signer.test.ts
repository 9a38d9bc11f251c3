import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { createAccountWith } from '../../support/account-keys.js';
import { cleanup } from '../../support/cleanup.js';
import { kmsKey, startSigningService } from '../../support/signing-service.js';
import { runCheck } from './run-check.js';

describe('check of the consensus nodes', () => {
  const own = cleanup();

  it("compares the nodes' accounts with the mirror's address book", async () => {
    const devnet = own(await startDevnet({ nodes: 2 }));
    const [first, second] = devnet.controls.nodes.map(({ address }) => address);
    const verdictFor = async (nodes) =>
      (await runCheck(devnet, { HEDERA_NETWORK: JSON.stringify(nodes) })).about('consensus').join();
    expect(await verdictFor({ [first]: '0.0.99' }))
      .to.match(/^failed: /)
      .and.include(`0.0.99 at ${first} (the mirror lists no node with this account)`);
    expect(await verdictFor({ [first]: '0.0.4', [second]: '0.0.3' }))
      .to.match(/^failed: /)
      .and.include(`0.0.4 at ${first} (the mirror lists this address under the account 0.0.3)`);
    expect(await verdictFor({ [first]: '0.0.3', [second]: '0.0.99' })).to.match(/^warning: 1 of 2 nodes/);
  });

  it('warns while one node works, and fails once none does', async () => {
    const devnet = own(await startDevnet({ nodes: 2 }));
    const [first, second] = devnet.controls.nodes;
    expect((await runCheck(devnet)).about('consensus')).to.deep.equal(['ok: 2 of 2 nodes answered a free query']);
    expect(devnet.controls.chain.records()).to.deep.equal([]);

    await first.stop();
    const partly = await runCheck(devnet);
    expect(partly.exitCode).to.equal(0);
    expect(partly.about('consensus').join()).to.include(
      `warning: 1 of 2 nodes answered a free query; the relay will avoid 0.0.3 at ${first.address} (`,
    );

    second.freeze();
    own({ close: () => second.thaw() });
    const { exitCode, failures } = await runCheck(devnet, { SDK_GRPC_DEADLINE: 200 });
    expect(exitCode).to.equal(1);
    expect(failures.join())
      .to.match(/^no node works, so no transaction can be sent: .*; check HEDERA_NETWORK, and that the firewall/)
      .and.include(first.address)
      .and.include(second.address);

    expect((await runCheck(devnet, { READ_ONLY: true })).exitCode).to.equal(0);
  });
});

describe("check of a plugin's signer", () => {
  const own = cleanup(after);
  let devnet, service, settings;
  before(async () => {
    const key = kmsKey('secp256k1');
    [devnet, service] = (await Promise.all([startDevnet(), startSigningService(key)])).map(own);
    settings = { ...service.settings, OPERATOR_ID_MAIN: await createAccountWith(devnet, key.hederaKey) };
    await devnet.controls.idle();
  });
  afterEach(() => (service.behaviour = () => 'ok'));
  const failuresOf = async (more) => (await runCheck(devnet, { ...settings, ...more })).failures;

  it("has it sign, and compares its key with the account's", async () => {
    const { about, failures } = await runCheck(devnet, settings);
    expect(failures).to.deep.equal([]);
    expect(about('plugins')).to.include("ok: the operator's signer signed a test text");
    expect(about('operator')).to.include(`ok: ${settings.OPERATOR_ID_MAIN} has the configured key`);
    expect((await failuresOf({ OPERATOR_ID_MAIN: devnet.operator.accountId })).join()).to.include(
      "has another key than the plugin's signer",
    );
  });

  it('fails if the service refuses to sign, or signs wrongly', async () => {
    service.behaviour = () => 'error';
    expect(await failuresOf()).to.deep.equal([
      "the operator's signer failed: the signing service answered 503; check the signing service, and the plugin's " +
        'options in RELAY_PLUGINS',
    ]);
    service.behaviour = () => 'garbage';
    expect((await failuresOf()).join()).to.include('not a valid signature');
  });

  it('fails if the plugin does not start, or has no signer', async () => {
    const RELAY_PLUGINS = settings.RELAY_PLUGINS.replace(service.token, 'wrong');
    expect((await failuresOf({ RELAY_PLUGINS }))[0]).to.include('did not start: the signing service answered 401');
    expect((await failuresOf({ RELAY_PLUGINS: './config/plugins/deny-methods.js' }))[0]).to.include(
      'no plugin supplies an operatorSigner',
    );
  });

  it('does not start the plugin when offline', async () => {
    const before = service.requests;
    expect((await runCheck(devnet, settings, { offline: true })).exitCode).to.equal(0);
    expect(service.requests).to.equal(before);
  });
});
