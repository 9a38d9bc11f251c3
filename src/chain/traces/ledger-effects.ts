import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { UnavailableError } from '../../rpc/errors.js';
import { fitBytes, quantity } from '../../rpc/hex.js';
import type { Aliases } from '../aliases.js';
import { collect } from '../collect.js';
import { mapPaced } from '../map-paced.js';

/** A transaction's child records have consensus timestamps within this distance of its own. */
const CHILD_SPAN_NANOS = 999n;
/** Hedera's own accounts, which include those that collect fees, have numbers up to this one. */
const LAST_SYSTEM_ACCOUNT = 1000n;

/**
 * What Hedera's ledger recorded for a transaction. Some effects, such as creating an account or moving HBAR through a
 * system contract, are in child records, which have their own timestamps just before or after the transaction's.
 */
export interface LedgerEffects {
  /** The last time at which none of the transaction's effects had happened. */
  beforeNanos: bigint;
  /** The first time at which all of them had happened. */
  afterNanos: bigint;
  /** The accounts that paid or received HBAR, by EVM address. */
  accounts: Map<string, AccountEffect>;
}

interface AccountEffect {
  changeWeibars: bigint;
  /** Whether the account pays or collects Hedera's fee for the transaction. */
  handlesFee: boolean;
}

const numberOf = (accountId: string): bigint => BigInt(accountId.slice(accountId.lastIndexOf('.') + 1));

const createsAccount = ({ name, result }: MirrorTransaction): boolean =>
  name === 'CRYPTOCREATEACCOUNT' && result === 'SUCCESS';

/** Fetches the effects of the transaction that reached consensus at `consensusNanos`. */
export async function ledgerEffects(
  consensusNanos: bigint,
  { mirror, aliases }: { mirror: MirrorNodeClient; aliases: Aliases },
): Promise<LedgerEffects> {
  const timestamp = between(consensusNanos - CHILD_SPAN_NANOS, consensusNanos + CHILD_SPAN_NANOS);
  const nearby = await collect(mirror.transactions({ timestamp, order: 'asc' }));
  const own = nearby.find((record) => record.consensus_timestamp === consensusNanos);
  if (!own) throw new UnavailableError('mirror node', 'it lacks the transfers of a transaction');
  const records = nearby.filter(
    (record) =>
      record === own ||
      record.parent_consensus_timestamp === consensusNanos ||
      // The record of a new account can come before its transaction and name no parent, but it has the same id.
      (record.transaction_id === own.transaction_id && createsAccount(record)),
  );

  const tinybars = new Map<string, bigint>();
  for (const { account, amount } of records.flatMap(({ transfers }) => transfers)) {
    if (account !== null) tinybars.set(account, (tinybars.get(account) ?? 0n) + amount);
  }
  const [payer] = own.transaction_id.split('-');
  const accounts = await mapPaced([...tinybars], async ([id, change]) => {
    const effect = {
      changeWeibars: change * WEIBARS_PER_TINYBAR,
      handlesFee: id === payer || id === own.node || numberOf(id) <= LAST_SYSTEM_ACCOUNT,
    };
    return [await aliases.resolve(fitBytes(quantity(numberOf(id)), 20)), effect] as const;
  });
  return {
    beforeNanos: (records[0] ?? own).consensus_timestamp - 1n,
    afterNanos: (records.at(-1) ?? own).consensus_timestamp,
    accounts: new Map(accounts),
  };
}

/**
 * Lists the affected accounts, except for those that pay or collect Hedera's fee. Fee accounts take part in so many
 * transactions that reading one of their past balances could take thousands of mirror calls.
 */
export function partiesTo({ accounts }: LedgerEffects): string[] {
  return [...accounts].flatMap(([address, { handlesFee }]) => (handlesFee ? [] : [address]));
}
