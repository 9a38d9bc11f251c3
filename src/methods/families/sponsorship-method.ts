import type { Config } from '../../config/load-config.js';
import { invalidParams } from '../../rpc/errors.js';
import { quantity } from '../../rpc/hex.js';
import { NO_SPONSOR, type SponsorshipCheck } from '../../transactions/sponsorship-check.js';
import { refuseAuthorizations } from './call-methods.js';
import type { RunByName } from '../method-table.js';
import { method, type Method } from '../method.js';
import { inAnyCase } from '../params.js';
import { checkTransactionObject, transactionObject } from '../transaction-object.js';

export interface SponsorshipParts {
  config: Config;
  /** Absent when the relay is read-only. */
  checkSponsorship?: SponsorshipCheck;
  run: RunByName;
}

export function sponsorshipMethod({ config, checkSponsorship, run }: SponsorshipParts): Method {
  return method({
    name: 'hbar_sponsorship',
    summary: 'Whether the relay would pay the gas of a call that is signed with a gas price of 0, and if not, why.',
    params: { transaction: inAnyCase(transactionObject) },
    tier: 2,
    weight: 10,
    handler: async ({ transaction }, context) => {
      refuseAuthorizations(transaction, config);
      checkTransactionObject(transaction, config.CHAIN_ID);
      const { from, to = null, gas, value = 0n, accessList = [] } = transaction;
      if (from === undefined)
        throw invalidParams('the transaction needs a "from", since each sender has its own limit');
      if (!checkSponsorship) return NO_SPONSOR;

      const data = transaction.input ?? transaction.data ?? '0x';
      const gasLimit = async (): Promise<bigint> => {
        if (gas !== undefined) return gas;
        const estimate = await run(
          'eth_estimateGas',
          [{ from, to, value: quantity(value), data, accessList }],
          context,
        );
        return BigInt(JSON.parse(estimate.text) as string);
      };
      const call = { from, to, value, data, accessList, gasLimit };
      const { gasLimit: limit, ...verdict } = await checkSponsorship(call, context.caller);
      return limit === undefined ? verdict : { ...verdict, gas: quantity(limit) };
    },
  });
}
