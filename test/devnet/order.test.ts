import { AccountId, TransactionReceiptQuery } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { keccak256 } from 'ethers';
import { until } from '../support/until.js';
import { openHarness } from './harness.js';

const [FIRST, SECOND] = [new AccountId(3), new AccountId(4)];
const DELAY_MS = 60_000;

describe('devnet: order, loss and delay at a node', () => {
  let net, sender, to;

  beforeEach(async () => {
    net = await openHarness({ nodes: 2 });
    [sender, { address: to }] = net.devnet.accounts;
  });
  afterEach(() => net.close());

  const transfer = (nonce, node = FIRST) => net.wrap(net.sign(sender, { to, nonce })).setNodeAccountIds([node]);
  const submit = (nonce) => transfer(nonce).execute(net.client);

  /** Lets the delay pass, and gives each record's nonce and status. */
  async function outcomes(count) {
    net.advanceClock(DELAY_MS);
    await net.idle();
    const hashes = Array.from({ length: count }, (_, nonce) => keccak256(net.sign(sender, { to, nonce })));
    return net.chain.records().map(({ ethereumHash, status }) => `${hashes.indexOf(ethereumHash)} ${status}`);
  }

  it('keeps the order in which it took transactions, even when the delay shrinks', async () => {
    for (let nonce = 0; nonce < 10; nonce++) {
      net.chain.setConsensusDelay(DELAY_MS - nonce * 5000);
      await submit(nonce);
    }
    expect(await outcomes(10)).to.eql(Array.from({ length: 10 }, (_, nonce) => `${nonce} SUCCESS`));
  });

  it('lets a reordered transaction overtake the one before it', async () => {
    net.chain.setConsensusDelay(DELAY_MS);
    await submit(0);
    await submit(1);
    net.nodes[0].inject({ reorder: true });
    await submit(2);
    await submit(3);
    expect(await outcomes(4)).to.eql(['0 SUCCESS', '2 WRONG_NONCE', '1 SUCCESS', '3 WRONG_NONCE']);
  });

  it('says OK to a transaction that it loses, and remembers only its id', async () => {
    const receiptAt = (node, transactionId) =>
      new TransactionReceiptQuery()
        .setTransactionId(transactionId)
        .setNodeAccountIds([node])
        .setMaxAttempts(1)
        .execute(net.client)
        .catch(String);
    net.nodes[0].inject({ lose: 'transaction' });
    const { transactionId } = await submit(0);
    await submit(1);
    expect(await net.statusOf(transfer(0).setTransactionId(transactionId))).to.equal('precheck DUPLICATE_TRANSACTION');
    expect(await outcomes(2)).to.eql(['1 WRONG_NONCE']);
    expect(await receiptAt(FIRST, transactionId)).to.include('UNKNOWN');
    expect(await receiptAt(SECOND, transactionId)).to.include('RECEIPT_NOT_FOUND');
    net.advanceClock(120_000);
    await until(async () => (await receiptAt(FIRST, transactionId)).includes('RECEIPT_NOT_FOUND'));
  });

  it('runs a lost id that goes to another node', async () => {
    net.nodes[0].inject({ lose: 'transaction' });
    const { transactionId } = await submit(0);
    expect(await net.statusOf(transfer(0, SECOND).setTransactionId(transactionId))).to.equal('SUCCESS');
  });

  it('spends half of a round trip before it handles a request, and half before the answer arrives', async () => {
    net.nodes[0].setRoundTrip(40_000);
    const start = net.now();
    const answeredAt = submit(0).then(() => net.now());
    let answered = false;
    void answeredAt.finally(() => (answered = true));
    await until(() => {
      net.advanceClock(2000);
      return answered;
    });
    const handledAt = Number(net.chain.records()[0].consensusTimestamp) * 1000;
    expect(handledAt - start).to.be.at.least(19_990);
    expect((await answeredAt) - handledAt).to.be.at.least(19_990);
  });
});
