import { decodeEthereum } from '../ledger/ethereum/ethereum-transaction.js';
import { Signatures } from '../ledger/keys.js';
import { hederaHash } from '../ledger/ledger.js';
import { TINYBARS_PER_HBAR } from '../ledger/prices.js';
import { FIRST_NODE } from '../ledger/state.js';
import type { Envelope } from './envelope.js';
import { toLong } from '../wire.js';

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
