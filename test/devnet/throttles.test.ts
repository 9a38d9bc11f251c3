import { AccountCreateTransaction, AccountId, FileCreateTransaction } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import sinon from 'sinon';
import { BASE_FEE, freshAddress, HBAR, openHarness, WEIBARS } from './harness.js';

describe('devnet: throttles', () => {
  let net, sender, to;

  async function open(nodes) {
    net = await openHarness({ nodes });
    [sender, { address: to }] = net.devnet.accounts;
    net.chain.setThrottles(true);
    // Buckets then drain only by advanceClock.
    sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
  }
  afterEach(() => {
    sinon.restore();
    return net.close();
  });

  /** The precheck code of one attempt at one node. */
  async function submit(transaction, index = 0) {
    const attempt = transaction.setNodeAccountIds([new AccountId(3 + index)]).setMaxAttempts(1);
    await attempt.execute(net.client).catch(() => {});
    return net.nodes[index].submissions().at(-1).precheck;
  }
  const ethereum = (fields) => net.wrap(net.sign(sender, { to, ...fields }));
  const payFresh = (fields) => ethereum({ to: freshAddress(), value: HBAR * WEIBARS, ...fields });

  it('lets one node of 25 create an account in 12.5 s, lazily or not, while it takes other transactions', async () => {
    await open(25);
    const create = new AccountCreateTransaction().setKeyWithoutAlias(net.operatorKey.publicKey);
    expect([await submit(payFresh()), await submit(payFresh()), await submit(create)]).to.eql(['OK', 'BUSY', 'BUSY']);
    expect([await submit(payFresh({ value: 0n })), await submit(payFresh(), 1)]).to.eql(['OK', 'OK']);
    net.advanceClock(9999);
    expect(await submit(payFresh())).to.equal('BUSY');
    net.advanceClock(1);
    expect([await submit(payFresh()), await submit(payFresh())]).to.eql(['OK', 'BUSY']);
    net.advanceClock(12_499);
    expect(await submit(payFresh())).to.equal('BUSY');
    net.advanceClock(1);
    expect(await submit(payFresh())).to.equal('OK');
    net.chain.setThrottles(false);
    expect(await submit(payFresh())).to.equal('OK');
  });

  it('gives a node its room back when the transfer fails', async () => {
    await open(25);
    expect([await submit(payFresh({ nonce: 7 })), await submit(payFresh())]).to.eql(['OK', 'OK']);
  });

  it('fails at consensus what the nodes admit beyond the limit of the network, and charges the fee', async () => {
    await open(31);
    for (let index = 0; index < 31; index++) expect(await submit(payFresh(), index)).to.equal('OK');
    expect(net.chain.nonceOf(sender.address)).to.equal(30n);
    expect(net.chain.records().at(-1)).to.include({ status: 'THROTTLED_AT_CONSENSUS', payerDebitTinybars: BASE_FEE });
  });

  it("takes a burst of 15 s of a node's Ethereum transactions, and then 14 a second", async () => {
    await open(25);
    net.chain.setConsensusDelay(60_000);
    const signed = net.sign(sender, { to });
    const untilBusy = async () => {
      let count = 0;
      while (count < 300 && (await submit(net.wrap(signed))) === 'OK') count++;
      return count;
    };
    expect(await untilBusy()).to.equal(210);
    net.advanceClock(1000);
    expect(await untilBusy()).to.equal(14);
  });

  it("limits a node's file operations", async () => {
    await open(25);
    const create = () => submit(new FileCreateTransaction().setContents('abc'));
    expect([await create(), await create()]).to.eql(['OK', 'BUSY']);
    net.advanceClock(2500);
    expect(await create()).to.equal('OK');
  });

  it('gives each node the whole limit on jumbo bytes, and leaves small transactions out of it', async () => {
    await open(2);
    const jumbo = () =>
      net.wrap(net.sign(sender, { to, data: `0x${'00'.repeat(100_000)}`, gasLimit: 1_021_000 }), {
        maxFee: 20n * HBAR,
      });
    expect([await submit(jumbo()), await submit(jumbo())]).to.eql(['OK', 'BUSY']);
    expect([await submit(ethereum()), await submit(jumbo(), 1)]).to.eql(['OK', 'OK']);
    net.advanceClock(500);
    expect(await submit(jumbo())).to.equal('OK');
    expect(net.chain.nonceOf(sender.address)).to.equal(4n);
  });
});
