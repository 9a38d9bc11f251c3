// The parameters of the methods that simulate calls, and their conversion to a simulation's task.

import * as z from 'zod';
import type { Config } from '../config/load-config.js';
import { invalidParams, refused } from '../rpc/errors.js';
import { fitBytes } from '../rpc/hex.js';
import type { BlockOverrides, SimulatedCall } from '../simulate/tasks.js';
import { address, inAnyCase, optional, uint } from './params.js';
import { accountOverride, checkTransactionObject, transactionObject } from './transaction-object.js';

/** Up to 32 bytes of hex. Some clients keep the leading zeros of `r`, `s` and `prevRandao`, and others drop them. */
const word = z
  .string('expected a hex string')
  .regex(/^0x[0-9a-fA-F]{1,64}$/, 'expected a hex string of at most 32 bytes')
  .transform((text) => fitBytes(text.toLowerCase(), 32));

/** An option of geth's that the relay lacks. It is refused, because ignoring it would give a wrong result. */
const unsupported = (message: string): z.ZodOptional => optional(z.never(message));

const authorizationList = z.array(
  z.object({
    chainId: uint(256),
    address,
    nonce: uint(64),
    yParity: word.transform(BigInt),
    r: word.transform(BigInt),
    s: word.transform(BigInt),
  }),
);

export const simulatedTransaction = inAnyCase(transactionObject);

export const simulatedStateOverrides = optional(
  z.record(
    address,
    accountOverride.extend({ movePrecompileToAddress: optional(address) }),
    'expected an object from addresses to overrides',
  ),
).transform((overrides) => overrides ?? {});

/** geth renamed some of these members when it added `eth_simulateV1`. Clients still send the earlier names too. */
export const blockOverrides = optional(
  inAnyCase(
    z.strictObject({
      number: optional(uint(64).refine((value) => value <= Number.MAX_SAFE_INTEGER, 'expected a number below 2^53')),
      time: optional(uint(64)),
      gasLimit: optional(uint(64)),
      feeRecipient: optional(address),
      coinbase: optional(address),
      prevRandao: optional(word),
      random: optional(word),
      baseFeePerGas: optional(uint(256)),
      baseFee: optional(uint(256)),
      blobBaseFee: optional(uint(256)),
      withdrawals: optional(z.array(z.unknown()).max(0, 'withdrawals are not supported: Hedera has none')),
      difficulty: unsupported('difficulty is not supported: use prevRandao'),
      beaconRoot: unsupported('beaconRoot is not supported: Hedera has no beacon chain'),
    }),
  ),
).transform((given = {}): BlockOverrides => ({
  number: given.number,
  time: given.time,
  gasLimit: given.gasLimit,
  feeRecipient: given.feeRecipient ?? given.coinbase,
  prevRandao: given.prevRandao ?? given.random,
  baseFeePerGas: given.baseFeePerGas ?? given.baseFee,
  blobBaseFee: given.blobBaseFee,
}));

/** Checks a transaction object, and returns the call to simulate. */
export function simulatedCallOf(transaction: z.output<typeof transactionObject>, config: Config): SimulatedCall {
  const { authorizationList: given, input, data, ...fields } = transaction;
  // `checkTransactionObject` refuses any authorization list. So hide the list from that check if type 4 is enabled.
  checkTransactionObject(
    config.TX_TYPE_4_ENABLED ? { ...transaction, authorizationList: undefined } : transaction,
    config.CHAIN_ID,
  );
  const { data: authorizations, error } = authorizationList.safeParse(given ?? []);
  if (error) {
    const { path = [], message = '' } = error.issues[0] ?? {};
    throw invalidParams(`invalid ${['authorizationList', ...path.map(String)].join('.')}: ${message}`);
  }
  if (authorizations.length > 0 && fields.to === undefined)
    throw refused('EIP-7702 transaction cannot be used to create contract');
  return { ...fields, data: input ?? data, authorizationList: authorizations };
}
