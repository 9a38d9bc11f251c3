import { proto } from '@hiero-ledger/proto';
import { codeOf, type Status } from '../engine/status.js';

/**
 * A status that a test has told the devnet to return. If Hedera's enum lacks the code, `status` is `UNKNOWN`, as on the
 * mirror node, and `unknownCode` has the number.
 */
export interface InjectedStatus {
  status: Status;
  unknownCode?: number;
}

export function parseInjectedStatus(nameOrCode: string | number): InjectedStatus {
  if (typeof nameOrCode === 'string') return { status: parseStatus(nameOrCode) };
  if (nameOrCode !== (nameOrCode | 0)) throw new RangeError(`A status code is a 32-bit integer, not ${nameOrCode}`);
  const status = proto.ResponseCodeEnum[nameOrCode] as Status | undefined;
  return status ? { status } : { status: 'UNKNOWN', unknownCode: nameOrCode };
}

export function parseStatus(name: string): Status {
  if (typeof codeOf(name as Status) !== 'number') throw new RangeError(`Hedera has no status ${name}`);
  return name as Status;
}
