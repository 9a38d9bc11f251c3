import * as z from 'zod';
import { duration } from '../values/duration.js';
import { entityId, flag, format, oneOf, port, readJson, text } from '../values/formats.js';
import { isPublicNetwork, type NodeMap, type PublicNetwork } from '../networks.js';
import { KEY_FORMATS } from '../values/private-key.js';
import { setting } from '../setting.js';

// Only host names and IPv4 addresses are accepted, because the Hedera SDK cannot parse an IPv6 address.
const nodeAddress = z.string().refine((address) => Number(/^[\w.-]+:([1-9]\d*)$/.exec(address)?.[1]) <= 65535);

const nodeMap = z.record(nodeAddress, entityId).refine((map) => Object.keys(map).length > 0);

const network = format(
  'mainnet, testnet, previewnet, devnet or a node map such as {"127.0.0.1:50211":"0.0.3"}',
  (value): PublicNetwork | 'devnet' | NodeMap | undefined => {
    const name = value.toLowerCase();
    return name === 'devnet' || isPublicNetwork(name) ? name : nodeMap.safeParse(readJson(value)).data;
  },
);

const chainId = format('a chain id, such as 0x128 or 296', (value) =>
  /^(0x[0-9a-f]{1,8}|\d{1,9})$/i.test(value) && Number(value) > 0 ? Number(value) : undefined,
);

export const networkSettings = {
  title: 'Network and operator',
  shape: {
    HEDERA_NETWORK: setting(network, {
      default: 'devnet',
      derivedDefault: 'devnet, if no mirror or operator is set and NODE_ENV is not production',
      description:
        'mainnet, testnet, previewnet, devnet (the embedded network), or a node map such as {"127.0.0.1:50211":"0.0.3"}.',
    }),
    CHAIN_ID: setting(chainId, {
      default: '0x12a',
      derivedDefault: "the named network's, else 0x12a",
      description: 'The Ethereum chain id.',
    }),
    OPERATOR_ID_MAIN: setting(entityId, { description: 'The account that submits transactions and pays their fees.' }),
    OPERATOR_KEY_MAIN: setting(text, {
      secret: true,
      description: "The operator's private key. Leave it out if a plugin signs for the operator.",
    }),
    OPERATOR_KEY_FORMAT: setting(oneOf(...KEY_FORMATS), {
      default: 'DER',
      description: 'How the key is written: DER, HEX_ECDSA or HEX_ED25519.',
    }),
    READ_ONLY: setting(flag, { default: 'false', description: 'Refuse transactions. No operator is needed then.' }),
    CLIENT_TRANSPORT_SECURITY: setting(flag, {
      default: 'false',
      description:
        "Reach the consensus nodes over TLS, on port 50212, and check their certificates against the address book's hashes.",
    }),
    SDK_GRPC_DEADLINE: setting(duration(100, 60_000), {
      default: '5s',
      description: 'How long to wait for one answer from a consensus node.',
    }),
    DEVNET_BLOCK_TIME_MS: setting(duration(0, 86_400_000), {
      default: '0',
      description: "The embedded network's block time. 0 gives each transaction a block at once.",
    }),
    DEVNET_CONSENSUS_PORT: setting(port, {
      derivedDefault: '50211, or any free port if that is taken',
      description: "The embedded network's gRPC port. 0 takes a free one.",
    }),
    DEVNET_MIRROR_PORT: setting(port, {
      derivedDefault: '5551, or any free port if that is taken',
      description: "The embedded network's mirror port. 0 takes a free one.",
    }),
  },
};
