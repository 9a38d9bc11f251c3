import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { GAS_PRICE, sign, WEIBARS_PER_TINYBAR } from '../support/wallet.js';
import { ethersWallet } from './support/ethers-wallet.js';
import { interpose } from './support/interpose.js';
import { startNetwork } from './support/network.js';
import { viemClient } from './support/viem-client.js';

const VALUE = 1000n * WEIBARS_PER_TINYBAR;
const POLLING_MS = 250;

describe('clients that wait for a transaction while it is replaced', function () {
  this.timeout(90_000);
  const own = cleanup(after);
  const ownForTest = cleanup();
  let network, node, recipient, unhandled;
  const noteUnhandled = (error) => unhandled.push(error);

  before(async () => {
    // The hash is returned at once. By default a caller gets it after 8 s in the queue, and the rest is the same.
    network = own(await startNetwork({ USE_ASYNC_TX_PROCESSING: true }));
    [node] = network.devnet.controls.nodes;
    recipient = network.account().address;
  });
  beforeEach(() => {
    unhandled = [];
    process.on('unhandledRejection', noteUnhandled);
  });
  afterEach(() => {
    process.off('unhandledRejection', noteUnhandled);
    node.clearFaults();
  });

  /** Each client sends a payment and starts to wait. `outcome` is what it reports about the replacement. */
  const CLIENTS = {
    async ethers(url, account, payment) {
      const { provider, wallet } = ownForTest(ethersWallet(url, account));
      provider.pollingInterval = POLLING_MS;
      const response = await wallet.sendTransaction({ ...payment, chainId: 298, gasLimit: 21_000 });
      const outcome = response.wait().then(
        () => Promise.reject(new Error('The replaced transaction has a receipt')),
        (error) => {
          if (error.code !== 'TRANSACTION_REPLACED') throw error;
          expect(error.cancelled).to.equal(error.reason !== 'repriced');
          return { reason: error.reason, hash: error.receipt.hash, succeeded: error.receipt.status === 1 };
        },
      );
      return { hash: response.hash, outcome };
    },
    async viem(url, account, payment) {
      const client = viemClient(url, account);
      const hash = await client.sendTransaction({ ...payment, gas: 21_000n });
      let reason;
      const onReplaced = (replacement) => (reason = replacement.reason);
      const outcome = client
        .waitForTransactionReceipt({ hash, onReplaced, pollingInterval: POLLING_MS })
        .then((receipt) => ({ reason, hash: receipt.transactionHash, succeeded: receipt.status === 'success' }));
      return { hash, outcome };
    },
  };

  for (const [name, sendAndWait] of Object.entries(CLIENTS)) {
    describe(name, () => {
      /** Sends a payment that the node is too busy to take, so that the payment stays in the relay's queue. */
      async function queuePayment(nonce = 0) {
        const account = network.account();
        const proxy = ownForTest(await interpose(network.relay));
        const payment = { to: recipient, value: VALUE, nonce, maxFeePerGas: GAS_PRICE, maxPriorityFeePerGas: 0n };
        node.inject({ precheck: 'BUSY', count: Infinity });
        const { hash, outcome } = await sendAndWait(proxy.url, account, payment);

        // ethers sends batches, so the requests are flattened.
        const requests = () => proxy.exchanges.flatMap(({ request }) => request);
        const receiptPolls = () => requests().filter(({ method }) => method === 'eth_getTransactionReceipt').length;
        // viem can only recognize a replacement if it has read the original, which it does before its second poll.
        await until(() => receiptPolls() >= 2);
        const untilNextPoll = () => {
          const polls = receiptPolls();
          return until(() => receiptPolls() > polls);
        };
        const signed = (fields) =>
          sign(account, { to: recipient, value: VALUE, nonce, price: 2n * GAS_PRICE, ...fields });
        return { account, hash, outcome, signed, untilNextPoll };
      }

      // A replacement is refused during the moment in which the relay offers the original to a node.
      const replaceWith = ({ raw }) => until(() => network.relay.call('eth_sendRawTransaction', raw));

      async function expectOutcome({ hash, outcome }, reason, replacement) {
        expect(await outcome).to.eql({ reason, hash: replacement.hash, succeeded: true });
        expect(await network.relay.call('eth_getTransactionReceipt', hash)).to.equal(null);
        // Give a poll that was still under way the time to fail.
        await sleep(2 * POLLING_MS);
        expect(unhandled).to.eql([]);
      }

      it('follows a speed-up', async () => {
        const payment = await queuePayment();
        const faster = payment.signed();
        await replaceWith(faster);
        await payment.untilNextPoll();
        node.clearFaults();
        await expectOutcome(payment, 'repriced', faster);
      });

      it('follows a cancellation', async () => {
        const payment = await queuePayment();
        const cancellation = payment.signed({ to: payment.account.address, value: 0n });
        await replaceWith(cancellation);
        await payment.untilNextPoll();
        node.clearFaults();
        await expectOutcome(payment, 'cancelled', cancellation);
      });

      it('follows a speed-up of a transaction that waits for an earlier nonce', async () => {
        const payment = await queuePayment(1);
        const faster = payment.signed();
        await replaceWith(faster);
        node.clearFaults();
        await network.relay.call('eth_sendRawTransaction', payment.signed({ nonce: 0 }).raw);
        await expectOutcome(payment, 'repriced', faster);
      });

      it('follows another transaction that used the nonce through another relay', async () => {
        const payment = await queuePayment();
        const other = payment.signed({ value: 2n * VALUE });
        await network.chain.submitEthereum(other.raw);
        node.clearFaults();
        await until(async () => (await network.relay.call('eth_getTransactionByHash', payment.hash)) === null, 60_000);
        await expectOutcome(payment, 'replaced', other);
      });
    });
  }
});
