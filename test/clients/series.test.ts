import { expect } from 'chai';
import { NonceManager, parseEther } from 'ethers';
import { nonceManager } from 'viem';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { ethersWallet } from './support/ethers-wallet.js';
import { BEHIND_CDN, startNetwork } from './support/network.js';
import { viemClient } from './support/viem-client.js';
import { openWorkspace } from './support/workspace.js';

const COUNT = 5;
const value = parseEther('1');

async function inTurn(send) {
  const sent = [];
  while (sent.length < COUNT) sent.push(await send());
  return sent;
}
const atOnce = (send) => Promise.all(Array.from({ length: COUNT }, send));

describe('a series of transactions, with no wait for receipts', function () {
  this.timeout(180_000);
  const own = cleanup(after);
  let forge, hardhat;

  before(async () => {
    [forge, hardhat] = [own(await openWorkspace('forge')), own(await openWorkspace('hardhat'))];
    await Promise.all([forge.run('forge', ['build']), hardhat.run('hardhat', ['compile'])]);
  });

  const withEthers = (pace, signerOf) => async (url, sender, to) => {
    const { wallet, close } = ethersWallet(url, sender);
    const signer = signerOf(wallet);
    const sent = pace(() => signer.sendTransaction({ to, value }));
    await sent.then((all) => Promise.all(all.map((transaction) => transaction.wait()))).finally(close);
  };
  const withViem = (pace, options) => async (url, sender, to) => {
    const client = viemClient(url, sender, options);
    const hashes = await pace(() => client.sendTransaction({ to, value }));
    await Promise.all(hashes.map((hash) => client.waitForTransactionReceipt({ hash })));
  };
  const tools = {
    'forge script': (url, { privateKey }, to) =>
      forge.run('forge', [
        ...['script', 'Series', '--sig', 'run(address)', to],
        ...['--rpc-url', url, '--private-key', privateKey, '--broadcast'],
      ]),
    'cast send --async': (url, { privateKey }, to) =>
      inTurn(() =>
        forge.run('cast', ['send', '--async', to, '--value', value, '-r', url, '--private-key', privateKey]),
      ),
    Hardhat: (url, { privateKey }, to) =>
      hardhat.run('hardhat', ['run', 'scripts/series.cjs', '--network', 'relay'], {
        RELAY_URL: url,
        PRIVATE_KEY: privateKey,
        FRIEND: to,
      }),
    ethers: withEthers(inTurn, (wallet) => wallet),
    viem: withViem(inTurn),
    // To sign several at the same moment, both libraries need their nonce manager on any node.
    'ethers, all at once': withEthers(atOnce, (wallet) => new NonceManager(wallet)),
    'viem, all at once': withViem(atOnce, { nonceManager }),
  };

  const networks = BEHIND_CDN
    ? [['behind a CDN, with 3 s of consensus delay and 3 s of mirror lag', 3000, 3000]]
    : [
        ['on the instant devnet', 0, 0],
        ['with 2 s of consensus delay and 5 s of mirror lag', 2000, 5000],
      ];
  for (const [name, consensusDelayMs, mirrorLagMs] of networks) {
    describe(name, () => {
      const runs = {};
      let network;

      // The tools run side by side, each as a sender of its own, since they spend their time waiting.
      before(async () => {
        network = own(await startNetwork());
        const senders = Object.keys(tools).map((tool) => [tool, network.account(), network.account().address]);
        network.chain.setConsensusDelay(consensusDelayMs);
        network.mirror.setLag(mirrorLagMs);
        for (const [tool, sender, to] of senders) runs[tool] = { sender, done: tools[tool](network.url, sender, to) };
        await Promise.allSettled(Object.values(runs).map(({ done }) => done));
      });

      for (const tool of Object.keys(tools)) {
        it(`runs in full from ${tool}`, async () => {
          const { sender, done } = runs[tool];
          await done;
          await until(() => network.chain.nonceOf(sender.address) === BigInt(COUNT));
        });
      }

      it('costs the operator nothing', () => {
        const outcomes = network.chain.records().map((record) => [record.status, record.payerDebitTinybars]);
        expect(outcomes).to.eql(Array(COUNT * Object.keys(tools).length).fill(['SUCCESS', 0n]));
      });
    });
  }
});
