import { expect } from 'chai';
import { Wallet, ZeroAddress, toBeHex, toQuantity } from 'ethers';
import { NetworkFees } from '../../src/chain/fees/network-fees.js';
import { loadConfig } from '../../src/config/load-config.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { MirrorNodeClient } from '../../src/hedera/mirror-node-client.js';
import { MirrorPool } from '../../src/hedera/mirror/mirror-pool.js';
import { alteringMirror, NOT_FOUND } from '../methods/altering-mirror.js';
import { cleanup } from '../support/cleanup.js';
import { settingsFor, startRelay } from '../support/relay.js';
import { testRuntime } from '../support/runtime.js';
import { WEIBARS_PER_TINYBAR, sign, stranger } from '../support/wallet.js';

describe('a network with Pectra', () => {
  const own = cleanup(after);
  const data = `0x00${'01'.repeat(100)}`;
  let devnet, relay, chain, sender, to, accessList;

  before(async () => {
    devnet = own(await startDevnet({ pectra: true }));
    relay = own(await startRelay(devnet, { TX_TYPE_4_ENABLED: true, DEBUG_API_ENABLED: true }));
    chain = devnet.controls.chain;
    to = devnet.accounts[0].address;
    accessList = [{ address: to, storageKeys: [toBeHex(1, 32)] }];
  });
  beforeEach(() => {
    sender = chain.createAccount();
  });

  it('has too little gas for an access list or for the floor refused before any node sees it', async () => {
    const messageOf = async (fields) =>
      (await relay.error('eth_sendRawTransaction', sign(sender, { to, ...fields }).raw)).message;
    const submitted = devnet.controls.nodes[0].submissions().length;
    expect([
      await messageOf({ type: 1, accessList: [{ address: to, storageKeys: [] }] }),
      await messageOf({ accessList, gasLimit: 25_299 }),
      await messageOf({ data, gasLimit: 22_603 }),
      await messageOf({ data, gasLimit: 25_009 }),
    ]).to.eql([
      'intrinsic gas too low: gas 21000, minimum needed 23400',
      'intrinsic gas too low: gas 25299, minimum needed 25300',
      'intrinsic gas too low: gas 22603, minimum needed 25010',
      'insufficient gas for floor data gas cost: gas 25009, minimum needed 25010',
    ]);
    expect(devnet.controls.nodes[0].submissions()).to.have.length(submitted);
  });

  it('runs a transaction with exactly its estimate', async () => {
    const value = toQuantity(WEIBARS_PER_TINYBAR);
    const calls = [{ accessList }, { data }, { to: ZeroAddress, data }, { to: stranger().address, value, accessList }];
    const estimates = [];
    for (const [nonce, call] of calls.entries()) {
      const gasLimit = Number(await relay.call('eth_estimateGas', { from: sender.address, to, ...call }));
      await relay.call('eth_sendRawTransaction', sign(sender, { to, nonce, gasLimit, ...call }).raw);
      expect(chain.records().at(-1).status).to.equal('SUCCESS');
      estimates.push(gasLimit);
    }
    // The mirror's search adds a margin of 1,828 gas to a call with data. The relay does not ask the mirror about the
    // zero address.
    expect(estimates.slice(0, 3)).to.eql([25_300, 25_010 + 1828, 25_010]);
  });

  it("leaves an access list's gas out of a flat trace, with the rest of the intrinsic gas", async () => {
    const hash = await relay.call('eth_sendRawTransaction', sign(sender, { to, accessList, gasLimit: 25_301 }).raw);
    const [{ action, result }] = await relay.call('trace_transaction', hash);
    expect([action.gas, result.gasUsed]).to.eql(['0x1', '0x0']);
  });

  it('has the floor held, which is what an aborted transaction costs its payer', async () => {
    const large = sign(sender, { to, data: `0x${'01'.repeat(1000)}`, gasLimit: 61_000 });
    const limit = { HBAR_RATE_LIMIT_BASIC: 61_000n * 71n };
    const { code } = await own(await startRelay(devnet, limit)).error('eth_sendRawTransaction', large.raw);
    expect(code).to.equal(-32606);

    chain.failAtConsensus('CONSENSUS_GAS_EXHAUSTED');
    await relay.call('eth_sendRawTransaction', large.raw);
    const aborted = chain.records().find(({ status }) => status === 'CONSENSUS_GAS_EXHAUSTED');
    expect(aborted.payerDebitTinybars > limit.HBAR_RATE_LIMIT_BASIC).to.equal(true);
  });

  it('is followed through its upgrade, and not back', async () => {
    const mirror = own(await alteringMirror(devnet.mirrorUrl));
    const clock = { aheadMs: 0, now: () => Date.now() + clock.aheadMs };
    const config = loadConfig({ ...settingsFor(devnet), MIRROR_NODE_URL: mirror.url });
    const fees = new NetworkFees(new MirrorNodeClient(own(new MirrorPool(config, testRuntime()))), clock);
    const seen = [];
    for (const version of ['0.76.3', undefined, '0.77.0', '0.76.3']) {
      mirror.alter = ({ json }) => {
        if (json.blocks && !version) return NOT_FOUND;
        for (const block of json.blocks ?? []) block.hapi_version = version;
      };
      clock.aheadMs += 10_000;
      seen.push((await fees.current()).pectra);
    }
    expect(seen).to.eql([false, false, true, true]);
  });

  it('has an estimate raised to the floor where the mirror knows none', async () => {
    const mirror = own(await alteringMirror(devnet.mirrorUrl));
    mirror.once(/^contracts\/call/, ({ json }) => void (json.result = toQuantity(22_604)));
    const behind = own(await startRelay(devnet, { MIRROR_NODE_URL: mirror.url }));
    expect(Number(await behind.call('eth_estimateGas', { to, data }))).to.equal(25_010);
    expect(await behind.error('eth_estimateGas', { to, accessList, gas: toQuantity(25_299) })).to.eql({
      code: -32000,
      message: 'gas required exceeds allowance (25299)',
    });
  });

  it('shows delegated code, and takes the nonce that follows an authorization by the sender itself', async () => {
    const authorizationList = [new Wallet(sender.privateKey).authorizeSync({ address: to, nonce: 1, chainId: 298 })];
    const { raw, hash } = sign(sender, { type: 4, to, gasLimit: 46_000, authorizationList });
    expect(await relay.call('eth_sendRawTransaction', raw)).to.equal(hash);
    expect(await relay.call('eth_getCode', sender.address, 'latest')).to.equal(`0xef0100${to.slice(2)}`);
    expect(await relay.call('debug_getRawTransaction', hash)).to.equal(raw);
    expect(await relay.call('eth_getTransactionCount', sender.address, 'pending')).to.equal('0x2');
    await relay.call('eth_sendRawTransaction', sign(sender, { to, nonce: 2 }).raw);
    expect(chain.nonceOf(sender.address)).to.equal(3n);
  });
});
