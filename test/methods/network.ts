import { Interface, JsonRpcProvider, getCreateAddress, toQuantity } from 'ethers';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { compile } from '../support/solidity.js';
import { sign } from '../support/wallet.js';

export const { Probe, Child } = compile(new URL('Probe.sol', import.meta.url));
export const probeAbi = new Interface(Probe.abi);
export const NOTE = probeAbi.getEvent('Note').topicHash;
export const hex = toQuantity;
export const word = (value) => `0x${BigInt(value).toString(16).padStart(64, '0')}`;

/** A devnet with a Probe contract, and ways to write to its chain that do not go through a relay. */
export async function startNetwork(options) {
  const devnet = await startDevnet(options);
  const { chain, mirror } = devnet.controls;
  const [alice] = devnet.accounts;

  async function send(from, fields) {
    const nonce = Number(chain.nonceOf(from.address));
    const signed = sign(from, { nonce, chainId: devnet.chainId, gasLimit: 1_000_000, ...fields });
    const record = await chain.submitEthereum(signed.raw, fields.sponsor);
    return { ...signed, ...record, nonce, block: hex(record.blockNumber) };
  }
  async function deploy(from = alice) {
    const sent = await send(from, { data: Probe.bytecode, gasLimit: 2_000_000 });
    return { ...sent, address: getCreateAddress({ from: from.address, nonce: sent.nonce }).toLowerCase() };
  }
  const probe = await deploy();

  return {
    devnet,
    chain,
    mirror,
    accounts: devnet.accounts,
    probe,
    send,
    deploy,
    invoke: (name, args, { from = alice, ...fields } = {}) =>
      send(from, { to: probe.address, data: probeAbi.encodeFunctionData(name, args), ...fields }),
    /** Gathers what `fill` does into one block, and gives its number. */
    async inOneBlock(fill) {
      chain.holdBlocks();
      await fill();
      const number = chain.cutBlock();
      chain.releaseBlocks();
      return hex(number);
    },
    /** Without health checks after the first, so that every mirror request is a test's own. */
    startRelay: (settings) =>
      startRelay(devnet, { MIRROR_NODE_PROBE_INTERVAL_MS: '3600000', READ_ONLY: 'true', ...settings }),
    /** The mirror requests that `work` causes. */
    async mirrorCalls(work) {
      mirror.resetRequests();
      await work();
      return mirror.requests().filter((request) => !request.endsWith('blocks?order=desc&limit=1'));
    },
    /** Lets every reuse of an answer about `latest` run out. */
    tick: () => devnet.controls.advanceClock(600),
    close: () => devnet.close(),
  };
}

/** Inside a `describe`: one network for all its tests, and for each test a relay that has cached nothing. */
export function useNetwork({ network, settings } = {}) {
  const own = cleanup();
  const net = {
    ethers() {
      const provider = new JsonRpcProvider(net.relay.url);
      own({ close: () => provider.destroy() });
      return provider;
    },
  };
  before(async () => Object.assign(net, await startNetwork(network), { own }));
  beforeEach(async () => (net.relay = own(await net.startRelay(settings))));
  afterEach(() => net.mirror.clearFaults());
  after(() => net.close());
  return net;
}
