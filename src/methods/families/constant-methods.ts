import { version } from '../../config/version.js';
import { fromHex, quantity } from '../../rpc/hex.js';
import { JsonText } from '../../rpc/json-text.js';
import { keccak256 } from '../../rpc/transaction-codec.js';
import { method, type Method } from '../method.js';
import { blockHash, blockNumber, bytes, hash, uint } from '../params.js';
import type { ReadParts } from '../read-parts.js';

const index = uint(64);

function constant(name: string, summary: string, value: unknown, params: Method['params'] = {}): Method {
  const answer = JsonText.of(value);
  return method({ name, summary, params, tier: name.startsWith('eth_') ? 2 : 3, handler: () => answer });
}

/** The methods that are answered without calling the mirror node. */
export function constantMethods({ config }: ReadParts): Method[] {
  const noUncles = 'Hedera has no uncles.';
  return [
    constant('eth_chainId', 'The chain id.', quantity(config.CHAIN_ID)),
    constant('eth_accounts', 'An empty list: the relay signs for nobody.', []),
    constant('eth_mining', 'False: Hedera has no mining.', false),
    constant('eth_hashrate', 'Zero: Hedera has no mining.', '0x0'),
    constant('eth_submitWork', 'False: Hedera has no mining.', false, {
      nonce: bytes.optional(),
      powHash: hash.optional(),
      digest: hash.optional(),
    }),
    constant('eth_getUncleCountByBlockHash', `Zero: ${noUncles}`, '0x0', { block: blockHash }),
    constant('eth_getUncleCountByBlockNumber', `Zero: ${noUncles}`, '0x0', { block: blockNumber }),
    constant('eth_getUncleByBlockHashAndIndex', `Null: ${noUncles}`, null, { block: blockHash, index }),
    constant('eth_getUncleByBlockNumberAndIndex', `Null: ${noUncles}`, null, { block: blockNumber, index }),
    constant('net_version', 'The chain id, in decimal.', String(config.CHAIN_ID)),
    constant('net_listening', 'True.', true),
    constant('net_peerCount', 'Zero: the relay has no peers.', '0x0'),
    constant('web3_clientVersion', "The relay's name and version.", `hbar-relay/${version}`),
    method({
      name: 'web3_sha3',
      summary: 'The Keccak-256 hash of the data.',
      params: { data: bytes },
      tier: 3,
      handler: ({ data }) => keccak256(fromHex(data)),
    }),
  ];
}
