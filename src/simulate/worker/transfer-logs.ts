import { longZero } from '../../engine/formats/encoding.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { fitBytes, quantity, toHex } from '../../rpc/hex.js';
import type { LogOrder, Payment } from './log-order.js';
import type { Run } from './sandbox.js';

/** The address that stands for the native currency in the logs of `traceTransfers` (ERC-7528). */
const NATIVE_CURRENCY = `0x${'e'.repeat(40)}`;
/** The topic of ERC-20's `Transfer(address,address,uint256)`. */
const TRANSFER = '0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef';

export interface PlainLog {
  address: string;
  topics: string[];
  data: string;
}

/** Returns the logs that a call emitted. A failed call has none. */
export function logsOf({ execution: { status, logs } }: Run<unknown>): PlainLog[] {
  return status === 'SUCCESS' ? logs.map(({ address, topics, data }) => ({ address, topics, data: toHex(data) })) : [];
}

function transferLog(payment: Payment, { addressOf }: Run<unknown>): PlainLog {
  const { from, to, tinybars } =
    'action' in payment
      ? {
          from: longZero(payment.action.caller.num),
          to: longZero(payment.action.recipient?.num ?? 0),
          tinybars: payment.action.value,
        }
      : payment.selfDestruct;
  return {
    address: NATIVE_CURRENCY,
    topics: [TRANSFER, fitBytes(addressOf(from), 32), fitBytes(addressOf(to), 32)],
    data: fitBytes(quantity(tinybars * WEIBARS_PER_TINYBAR), 32),
  };
}

/** Returns a call's logs, with an ERC-20 `Transfer` log inserted for each payment of HBAR, in weibar. */
export function logsWithTransfers(run: Run<unknown>, { payments }: LogOrder): PlainLog[] {
  if (run.execution.status !== 'SUCCESS') return [];
  const logs = logsOf(run);
  // Insert from the end, so that an insertion does not shift the positions of the remaining ones.
  for (const payment of payments.toReversed()) logs.splice(payment.logsBefore, 0, transferLog(payment, run));
  return logs;
}
