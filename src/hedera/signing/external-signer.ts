// This folder signs with a key that the relay does not have, because the key stays in a KMS or HSM. A plugin supplies
// the function that calls that service. `ExternalSigner` adds a deadline and verifies each signature, and `SignerWatch`
// reports the service's health.

import { keccak_256 } from '@noble/hashes/sha3.js';
import { withDeadline } from '../../scheduling/with-deadline.js';
import type { PublicKey, Signer } from '../signer.js';
import { verifiedSignature } from './signature-formats.js';
import { SignerError } from './signer-error.js';

/** A node accepts a new Hedera transaction id for only 15 s, which must also cover any wait for the budget. */
const DEADLINE_MS = 5000;
/**
 * After this many failures in a row, the service gets at most one request in each `pauseMs` until one succeeds.
 * Otherwise the retries of all queued transactions would flood a service that is already in trouble.
 */
const OUTAGE = { afterFailures: 10, pauseMs: 200 };
/** The text that `test` signs. It is not a Hedera transaction, so its signature authorises nothing. */
const TEST_MESSAGE = Buffer.from('hbar-relay signer test');

type SignFunction = (data: Uint8Array, signal: AbortSignal) => unknown;

/** How a request to the signing service ended. */
export type SignOutcome =
  { result: 'ok'; signature: Uint8Array } | { result: 'error' | 'timeout' | 'invalid'; error: SignerError };

/** Signs through an external service. `sign` rejects with a SignerError, whatever went wrong. */
export class ExternalSigner implements Signer {
  readonly curve: PublicKey['curve'];
  readonly publicKey: Uint8Array;
  /** Called after each request to the service. */
  onOutcome?: (outcome: SignOutcome) => void;
  #failuresInARow = 0;
  /** When the service was last asked, by `performance.now()`. */
  #askedAt = -Infinity;

  constructor(
    { curve, publicKey }: PublicKey,
    private readonly signData: SignFunction,
  ) {
    this.curve = curve;
    this.publicKey = publicKey;
  }

  async sign(message: Uint8Array): Promise<Uint8Array> {
    if (this.#failuresInARow >= OUTAGE.afterFailures && performance.now() - this.#askedAt < OUTAGE.pauseMs) {
      throw new SignerError('it keeps failing');
    }
    const outcome = await this.#request(message);
    if (outcome.result !== 'ok') throw outcome.error;
    return outcome.signature;
  }

  /** Has the service sign a harmless text. Resolves to the cause if that fails, and to undefined if it works. */
  async test(): Promise<string | undefined> {
    const outcome = await this.#request(TEST_MESSAGE);
    return outcome.result === 'ok' ? undefined : outcome.error.message;
  }

  async #request(message: Uint8Array): Promise<SignOutcome> {
    this.#askedAt = performance.now();
    // Hedera's ECDSA signatures are over the Keccak-256 digest, which a KMS cannot compute itself.
    const outcome = await this.#signAndVerify(this.curve === 'secp256k1' ? keccak_256(message) : message);
    this.#failuresInARow = outcome.result === 'ok' ? 0 : this.#failuresInARow + 1;
    this.onOutcome?.(outcome);
    return outcome;
  }

  async #signAndVerify(data: Uint8Array): Promise<SignOutcome> {
    const request = new AbortController();
    let answer: unknown;
    try {
      // Pass a copy, so that a plugin cannot change the bytes that are about to be sent.
      const signing = Promise.resolve(this.signData(Uint8Array.from(data), request.signal));
      answer = await withDeadline(signing, DEADLINE_MS, () => {
        request.abort();
        return new Error(`it gave no signature within ${DEADLINE_MS} ms`);
      });
    } catch (cause) {
      const error = new SignerError(cause instanceof Error ? cause.message : String(cause), { cause });
      return { result: request.signal.aborted ? 'timeout' : 'error', error };
    }
    // Verify the signature here. A node would answer INVALID_SIGNATURE, which drops the transaction of a waiting
    // caller.
    const signature = verifiedSignature(this, data, answer);
    if (signature) return { result: 'ok', signature };
    return { result: 'invalid', error: new SignerError('its answer is not a valid signature by its public key') };
  }
}
