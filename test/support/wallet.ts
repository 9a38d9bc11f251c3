import { Transaction, computeAddress, getBytes, hexlify } from 'ethers';
import secp256k1 from 'secp256k1';

export const HBAR = 10n ** 8n;
export const WEIBARS_PER_TINYBAR = 10n ** 10n;
/** The devnet's gas price at its default exchange rate, in weibar. */
export const GAS_PRICE = 71n * WEIBARS_PER_TINYBAR;

/** Signs a transaction, by default of type 2 at the devnet's gas price. Natively, since tests sign thousands. */
export function sign(account, fields = {}) {
  const { type = 2, price = GAS_PRICE, ...rest } = fields;
  const fee = type >= 2 ? { maxFeePerGas: price, maxPriorityFeePerGas: 0n } : { gasPrice: price };
  const transaction = Transaction.from({ type, chainId: 298, gasLimit: 21_000, nonce: 0, ...fee, ...rest });
  const { signature, recid } = secp256k1.ecdsaSign(getBytes(transaction.unsignedHash), getBytes(account.privateKey));
  transaction.signature = { r: hexlify(signature.slice(0, 32)), s: hexlify(signature.slice(32)), v: 27 + recid };
  return { raw: transaction.serialized, hash: transaction.hash };
}

/** A key for which the network has no account. */
export function stranger() {
  const privateKey = hexlify(crypto.getRandomValues(new Uint8Array(32)));
  return { privateKey, address: computeAddress(privateKey).toLowerCase() };
}
