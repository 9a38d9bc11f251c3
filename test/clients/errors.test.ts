import { expect } from 'chai';
import { JsonRpcProvider, parseEther } from 'ethers';
import { ContractFunctionRevertedError, createPublicClient, http } from 'viem';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { GAS_PRICE, sign } from '../support/wallet.js';
import { ethersWallet } from './support/ethers-wallet.js';
import { interpose } from './support/interpose.js';
import { startNetwork, Token } from './support/network.js';
import { viemClient } from './support/viem-client.js';
import { openWorkspace } from './support/workspace.js';

const caught = (promise) =>
  promise.then(
    () => expect.fail('it did not fail'),
    (error) => error,
  );
const isRevert = (error) => error.walk((cause) => cause instanceof ContractFunctionRevertedError) !== null;
const answerWith =
  (error) =>
  ({ id }) => ({ status: 200, text: JSON.stringify({ jsonrpc: '2.0', id, error }) });

// The habits of clients that the relay's errors are shaped for, and then those errors in the clients' hands.
describe('errors', function () {
  this.timeout(60_000);
  const [own, ownForTest] = [cleanup(after), cleanup()];
  let network, workspace, owner, token;

  const relayWith = async (settings) => ownForTest(await startRelay(network.devnet, settings));
  const watch = async (relay, alter) => ownForTest(await interpose(relay, alter));
  const ethersOn = (url, account = owner) => ownForTest(ethersWallet(url, account));
  /** Told the chain id, it sends a lone call alone. A batch is always answered with 200. */
  function unbatchedEthers(url) {
    const provider = new JsonRpcProvider(url, 298, { staticNetwork: true });
    ownForTest({ close: () => provider.destroy() });
    return provider;
  }
  const readName = (url) =>
    viemClient(url, owner).readContract({ address: token, abi: Token.abi, functionName: 'name' });

  before(async () => {
    network = own(await startNetwork());
    workspace = own(await openWorkspace());
    owner = network.account();
    const client = viemClient(network.url, owner);
    const hash = await client.deployContract({ ...Token, args: [1000n] });
    token = (await client.waitForTransactionReceipt({ hash })).contractAddress;
  });

  describe('HTTP status', () => {
    it('is 200 for a refusal, since ethers does not classify one that comes with 400', async () => {
      const { raw } = sign(owner, { to: owner.address, nonce: 0 });
      async function codeFrom({ url }) {
        return (await caught(unbatchedEthers(url).send('eth_sendRawTransaction', [raw]))).code;
      }
      expect(await codeFrom(network)).to.equal('NONCE_EXPIRED');
      expect(await codeFrom(await relayWith({ ON_VALID_JSON_RPC_HTTP_RESPONSE_STATUS_CODE: 400 }))).to.equal(
        'SERVER_ERROR',
      );
    });

    it('is 413 for too large a body, and viem shows the limit', async () => {
      const { url } = await relayWith({ INPUT_SIZE_LIMIT: 1 });
      const data = `0x${'00'.repeat(600_000)}`;
      expect((await caught(viemClient(url, owner).call({ to: token, data }))).details).to.include(
        'the limit is 1048576 bytes',
      );
    });
  });

  describe('what clients retry', () => {
    it('viem: the codes -32005, 429, -1 and -32603, and none of the others that the relay uses', async () => {
      const attempts = async (code) => {
        const proxy = await watch(network.relay, answerWith({ code, message: 'no' }));
        await caught(createPublicClient({ transport: http(proxy.url) }).getChainId());
        return proxy.exchanges.length;
      };
      const [retried, final] = [
        [-32005, 429, -1, -32603],
        [3, -32000, -32002, -32003, -32600, -32601, -32602, -32605, -32606],
      ];
      expect(await Promise.all(retried.map(attempts))).to.eql(retried.map(() => 4));
      expect(await Promise.all(final.map(attempts))).to.eql(final.map(() => 1));
    });

    it('cast: the code -32005 or the words `rate limit`, after `backoff_seconds`', async () => {
      const attemptTimes = async (error) => {
        const once = (request, answer) => (proxy.exchanges.length === 1 ? answerWith(error)(request) : answer);
        const proxy = await watch(network.relay, once);
        await workspace.start('cast', ['chain-id', '-r', proxy.url]).exited;
        return proxy.exchanges.map(({ atMs }) => atMs);
      };
      const [byCode, byWords, byCapitals, withBackoff] = await Promise.all([
        attemptTimes({ code: -32005, message: 'no' }),
        attemptTimes({ code: -32605, message: 'IP rate limit exceeded' }),
        attemptTimes({ code: -32605, message: 'IP Rate limit exceeded' }),
        attemptTimes({ code: -32005, message: 'no', data: { rate: { backoff_seconds: 3 } } }),
      ]);
      expect([byCode, byWords, byCapitals, withBackoff].map(({ length }) => length)).to.eql([2, 2, 1, 2]);
      expect(withBackoff[1] - withBackoff[0]).to.be.at.least(3000);
    });
  });

  describe('the request limit', () => {
    async function limited(windowMs) {
      const relay = await relayWith({ RATE_LIMIT_DISABLED: false, TIER_2_RATE_LIMIT: 1, LIMIT_DURATION: windowMs });
      const refusal = await until(async () => {
        const answer = await relay.post({ jsonrpc: '2.0', id: 1, method: 'eth_gasPrice' });
        return answer.status === 429 && answer;
      });
      return { relay, refusal };
    }

    it('makes ethers try 12 times, since it reads Retry-After as milliseconds', async () => {
      const minute = (_, answer) => ({ ...answer, headers: { 'retry-after': '60' } });
      const proxy = await watch((await limited(86_400_000)).relay, minute);
      const provider = unbatchedEthers(proxy.url);
      // Twelve waits of 60 s would outlast the test.
      expect((await caught(provider.send('eth_gasPrice', []))).code).to.equal('SERVER_ERROR');
      expect(proxy.exchanges.map(({ answer }) => answer.status)).to.eql(Array(12).fill(429));
    });

    for (const [client, gasPriceFrom] of Object.entries({
      viem: (url) => viemClient(url, owner).getGasPrice(),
      cast: async (url) => BigInt(await workspace.run('cast', ['gas-price', '-r', url])),
    })) {
      it(`is waited out by ${client}`, async () => {
        const { relay, refusal } = await limited(2000);
        // The first answer is a true refusal, even if the window ends before the client has started.
        const proxy = await watch(relay, ({ id }, answer) =>
          proxy.exchanges.length === 1 ? { ...refusal, text: JSON.stringify({ ...refusal.json, id }) } : answer,
        );
        expect(await gasPriceFrom(proxy.url)).to.equal(GAS_PRICE);
        expect(proxy.exchanges.length).to.be.at.least(2);
      });
    }

    it("answers each id of ethers' batches of 100", async () => {
      const settings = { RATE_LIMIT_DISABLED: false, TIER_2_RATE_LIMIT: 120, LIMIT_DURATION: 86_400_000 };
      const proxy = await watch(await relayWith(settings));
      const { provider } = ethersOn(proxy.url);
      await provider.getNetwork();
      const calls = Array.from({ length: 150 }, () =>
        provider.send('eth_gasPrice', []).then(BigInt, ({ error }) => error.code),
      );
      const answers = await Promise.all(calls);
      expect(Math.max(...proxy.exchanges.map(({ request }) => request.length ?? 1))).to.equal(100);
      expect([GAS_PRICE, -32005].map((value) => answers.filter((answer) => answer === value).length)).to.eql([120, 30]);
    });
  });

  it('the HBAR refusal is shown at once by viem, ethers and cast', async () => {
    const proxy = await watch(await relayWith({ HBAR_RATE_LIMIT_BASIC: 1 }));
    const sender = network.account();
    const transfer = { to: owner.address, value: parseEther('1') };
    const messages = [
      (await caught(viemClient(proxy.url, sender).sendTransaction(transfer))).details,
      (await caught(ethersOn(proxy.url, sender).wallet.sendTransaction(transfer))).error.message,
      await workspace.failure('cast', ['send', owner.address, '-r', proxy.url, '--private-key', sender.privateKey]),
    ];
    for (const message of messages) expect(message).to.include('HBAR Rate limit exceeded');
    const calls = proxy.exchanges.flatMap(({ request }) => request);
    expect(calls.filter(({ method }) => method === 'eth_sendRawTransaction')).to.have.length(3);
  });

  it('a mirror failure is no revert to viem, as -32603 would be', async () => {
    const internal = await watch(network.relay, answerWith({ code: -32603, message: 'internal error' }));
    expect(isRevert(await caught(readName(internal.url)))).to.equal(true);

    const relay = await relayWith();
    ownForTest({ close: () => network.mirror.clearFaults() });
    network.mirror.inject({ status: 503, path: 'contracts/call', count: Infinity });
    const error = await caught(readName(relay.url));
    expect(isRevert(error)).to.equal(false);
    expect(error.details).to.match(/^mirror node unavailable/);
  });

  it('a send is answered before viem gives up, after 10 s', async () => {
    const slow = ownForTest(await startNetwork());
    const sender = slow.account();
    slow.chain.setConsensusDelay(12_000);
    const proxy = await watch(slow.relay);
    const client = viemClient(proxy.url, sender);
    const hash = await client.sendTransaction({ to: sender.address });
    expect(client.transport.timeout).to.equal(10_000);
    expect(proxy.of('eth_sendRawTransaction')).to.have.length(1);
    expect((await client.waitForTransactionReceipt({ hash })).status).to.equal('success');
  });

  describe('a precheck is recognised by its words', () => {
    const cases = [
      ['nonce too low', { nonce: 0 }, 'NonceTooLowError', 'NONCE_EXPIRED'],
      ['nonce too high', { nonce: 5000 }, 'NonceTooHighError'],
      [
        'insufficient funds for gas * price + value',
        { value: parseEther('20000') },
        'InsufficientFundsError',
        'INSUFFICIENT_FUNDS',
      ],
      ['intrinsic gas too low', { gasLimit: 20_000 }, 'IntrinsicGasTooLowError'],
      ['max fee per gas less than block base fee', { price: 1n }, 'FeeCapTooLowError'],
    ];
    for (const [words, fields, viemName, ethersCode] of cases) {
      it(words, async () => {
        const { nonce = 1, value, gasLimit = 21_000, price = GAS_PRICE } = fields;
        const transaction = { to: owner.address, nonce, value, maxFeePerGas: price, maxPriorityFeePerGas: 0n };
        const [viem, ethers] = await Promise.all([
          caught(viemClient(network.url, owner).sendTransaction({ ...transaction, gas: BigInt(gasLimit) })),
          caught(ethersOn(network.url).wallet.sendTransaction({ ...transaction, gasLimit })),
        ]);
        expect(viem.cause.name).to.equal(viemName);
        const { code, message } = ethers.info?.error ?? ethers.error;
        expect([code, message.slice(0, words.length)]).to.eql([-32000, words]);
        // ethers has a class for only some.
        if (ethersCode) expect(ethers.code).to.equal(ethersCode);
      });
    }

    it('replacement transaction underpriced', async () => {
      const sender = network.account();
      const { provider } = ethersOn(network.url);
      const send = (fields) => provider.broadcastTransaction(sign(sender, { to: owner.address, ...fields }).raw);
      const queued = send({ nonce: 1 });
      await until(async () => (await network.relay.call('txpool_contentFrom', sender.address)).queued[1]);
      expect((await caught(send({ nonce: 1, gasLimit: 22_000 }))).code).to.equal('REPLACEMENT_UNDERPRICED');
      await Promise.all([queued, send({ nonce: 0 })]);
    });
  });

  it('a rejection by the network reaches the sender with its status', async () => {
    const sender = network.account();
    const burn = { to: `0x${'00'.repeat(20)}`, value: 10n ** 10n, gas: 21_000n };
    const { cause } = await caught(viemClient(network.url, sender).sendTransaction(burn));
    expect(cause.name).to.equal('TransactionRejectedRpcError');
    expect(cause.details).to.match(/^transaction rejected: INVALID_SOLIDITY_ADDRESS/);
  });

  it('an unknown method is recognised by ethers and viem', async () => {
    const method = 'eth_getProof';
    expect((await caught(ethersOn(network.url).provider.send(method, []))).code).to.equal('UNSUPPORTED_OPERATION');
    expect((await caught(viemClient(network.url, owner).request({ method }))).name).to.equal('MethodNotFoundRpcError');
  });

  it('cast splits a range of logs that is refused, if both its ends are numbers', async () => {
    const proxy = await watch(await relayWith({ ETH_GET_LOGS_BLOCK_RANGE_LIMIT: 4 }));
    const last = Math.max(...Array.from({ length: 10 }, () => network.chain.cutBlock()));
    await until(async () => Number(await network.relay.call('eth_blockNumber')) >= last);
    const args = ['logs', '--json', '-r', proxy.url, '--from-block', 0];

    const logs = JSON.parse(await workspace.run('cast', [...args, '--to-block', last]));
    expect(logs.map(({ data }) => BigInt(data))).to.eql([1000n]);
    expect(proxy.of('eth_getLogs')[0].answer.json.error.message).to.equal('exceeded maximum block range: 4');
    expect(await workspace.failure('cast', args)).to.include('exceeded maximum block range: 4');
  });
});
