import { decodeEthereum } from '../../engine/ethereum/ethereum-transaction.js';
import { hederaHash } from '../../engine/formats/hedera-hash.js';
import { Signatures } from '../../engine/formats/keys.js';
import { toLong } from '../../engine/formats/protobuf.js';
import { TINYBARS_PER_HBAR } from '../../engine/prices.js';
import { FIRST_NODE } from '../../engine/state/state.js';
import type { Envelope } from './envelope.js';

const MAX_FEE = 1000n * TINYBARS_PER_HBAR;
/**
 * The approximate number of bytes that a Hedera transaction adds to the Ethereum transaction that it wraps: the
 * transaction id, the fee and one signature.
 */
const WRAPPER_BYTES = 160;

export interface DirectTerms {
  maxGasAllowanceTinybars: bigint;
  maxFeeTinybars?: bigint;
  /**
   * The start of the transaction's validity period. Defaults to just before the consensus time, so the transaction
   * cannot expire.
   */
  validStart?: bigint;
  impersonated?: string;
}

/**
 * Wraps a signed Ethereum transaction in a Hedera transaction that is submitted directly to consensus, bypassing the
 * nodes. Returns a function that builds the Hedera transaction for a given consensus time.
 */
export function directEnvelope(
  ethereumData: Uint8Array,
  terms: DirectTerms & { payer: number },
): (time: bigint) => Envelope {
  const ethereum = decodeEthereum(ethereumData);
  return (time) => ({
    id: { payer: terms.payer, validStart: terms.validStart ?? time - 1n },
    kind: 'ETHEREUMTRANSACTION',
    node: FIRST_NODE,
    maxFee: terms.maxFeeTinybars ?? MAX_FEE,
    validSeconds: 120,
    body: { ethereumTransaction: { ethereumData, maxGasAllowance: toLong(terms.maxGasAllowanceTinybars) } },
    signatures: new Signatures(ethereumData, []),
    size: ethereumData.length + WRAPPER_BYTES,
    hash: hederaHash(String(time)),
    ethereum,
    impersonated: terms.impersonated,
  });
}
