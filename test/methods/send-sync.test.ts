import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { sign } from '../support/wallet.js';

describe('eth_sendRawTransactionSync', () => {
  const own = cleanup();

  it('gives the receipt, a refusal, or after the timeout the hash, also while the mirror fails', async () => {
    const devnet = own(await startDevnet());
    const relay = own(await startRelay(devnet));
    const { mirror, chain } = devnet.controls;
    const [alice, { address: to }] = devnet.accounts;
    const send = (...params) => relay.send('eth_sendRawTransactionSync', ...params);

    const first = sign(alice, { to });
    expect((await send(first.raw)).result).to.eql(await relay.call('eth_getTransactionReceipt', first.hash));
    expect((await send(sign(alice, { to: alice.address }).raw)).error.message).to.match(/^nonce too low/);

    chain.holdBlocks();
    const { raw, hash } = sign(alice, { to, nonce: 1 });
    expect((await send(raw, 50)).error).to.include({ code: 4, data: hash });
    mirror.inject({ status: 500, path: hash, count: Infinity });
    expect((await send(raw, '0x32')).error).to.include({ code: 4, data: hash });
    mirror.clearFaults();
    chain.releaseBlocks();
    expect((await send(raw, 25_000)).result).to.include({ transactionHash: hash, status: '0x1' });
  });
});
