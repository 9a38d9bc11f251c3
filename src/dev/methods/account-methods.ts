import * as z from 'zod';
import type { Edit } from '../../devnet/editing/edit-account.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import type { Method } from '../../methods/method.js';
import { address, bytes, hash, storageSlot } from '../../methods/params.js';
import { invalidParams } from '../../rpc/errors.js';
import { fromHex, quantity } from '../../rpc/hex.js';
import { atMost, devMethod, integer, type DevParts } from './dev-method.js';

const MAX_TINYBARS = 2n ** 63n - 1n;
const MAX_ENTITY_NUMBER = 10n ** 10n - 1n;

/**
 * An address that a Hedera account can have. An address that starts with 12 zero bytes stands for a Hedera account
 * number (0x00…04d2 is account 0.0.1234), so it is valid only if that number is.
 */
const account = address.refine(
  (text) => BigInt(text) >= 2n ** 64n || (BigInt(text) > 0n && BigInt(text) <= MAX_ENTITY_NUMBER),
  'no Hedera account can have this address',
);

const tinybars = integer
  .transform((weibars) => weibars / WEIBARS_PER_TINYBAR)
  .refine(
    (amount) => amount <= MAX_TINYBARS,
    `a Hedera account holds at most ${MAX_TINYBARS * WEIBARS_PER_TINYBAR} wei`,
  );

const slotNumber = z.preprocess(
  (slot) => (typeof slot === 'number' && Number.isSafeInteger(slot) && slot >= 0 ? quantity(slot) : slot),
  storageSlot,
);

/** Creates the methods that edit an account's state or impersonate an account. */
export function accountMethods({ devnet, miner, impersonated }: DevParts): Method[] {
  const edit = (target: string, fields: Edit): Promise<true> =>
    miner.changeChain(async () => {
      await devnet.load(target, fields.storage?.slot);
      // An edit creates an account at the address, which would hide the token. Allow that only for mocking the token.
      if (!fields.code?.length && (await devnet.isToken(target))) {
        throw invalidParams(
          `${target} is a native token, which has no HBAR, nonce or storage to edit; ` +
            'to get some of the token, impersonate a holder and transfer it',
        );
      }
      devnet.edit(target, fields);
      // Setting the nonce may have closed a nonce gap, so mine any transactions that can now run.
      await miner.automineReadyTransactions();
      return true as const;
    });

  return [
    devMethod(['setBalance'], {
      summary: 'Sets a balance, in wei, rounded down to whole tinybar.',
      params: { address: account, balance: tinybars },
      handler: (args) => edit(args.address, { balance: args.balance }),
    }),
    devMethod(['setCode'], {
      summary: 'Sets the code at an address.',
      params: { address: account, code: bytes },
      handler: (args) => edit(args.address, { code: new Uint8Array(fromHex(args.code)) }),
    }),
    devMethod(['setNonce'], {
      summary: 'Sets a nonce. The new nonce may be lower than the current one.',
      params: { address: account, nonce: atMost(Number.MAX_SAFE_INTEGER) },
      handler: (args) => edit(args.address, { nonce: BigInt(args.nonce) }),
    }),
    devMethod(['setStorageAt'], {
      summary: 'Sets one word of storage.',
      params: { address: account, slot: slotNumber, value: hash },
      handler: ({ address: target, slot, value }) => edit(target, { storage: { slot, value } }),
    }),
    devMethod(['impersonateAccount'], {
      summary: 'Lets eth_sendTransaction send from an account or a contract without its key.',
      params: { address: account },
      handler: (args) => Boolean(impersonated.addresses.add(args.address)),
    }),
    devMethod(['stopImpersonatingAccount'], {
      summary: 'Ends an impersonation. True if there was one.',
      params: { address },
      handler: (args) => impersonated.addresses.delete(args.address),
    }),
    devMethod(['anvil_autoImpersonateAccount'], {
      summary: 'Sets whether eth_sendTransaction can send from every account and contract.',
      params: { enabled: z.boolean('expected true or false') },
      handler: ({ enabled }) => {
        impersonated.everyone = enabled;
      },
    }),
  ].flat();
}
