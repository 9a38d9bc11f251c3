import type { CallFrame } from './call-tree.js';

/** Selects the calls that `trace_filter` returns. An empty list of addresses sets no condition. */
export interface TraceFilter {
  fromAddress: string[];
  toAddress: string[];
  /** If both lists have addresses: whether a call has to match either list, or both. */
  mode: 'union' | 'intersection';
  /** How many matching calls to skip. */
  after: number;
  /** The most calls to return. */
  count?: number;
}

/**
 * Returns a function that tests a call against the filter's addresses. A creation goes to the new contract, and a
 * self-destruct goes from the contract to its beneficiary.
 */
export function frameMatcher({ fromAddress, toAddress, mode }: TraceFilter): (frame: CallFrame) => boolean {
  const [senders, recipients] = [new Set(fromAddress), new Set(toAddress)];
  const eitherWillDo = mode === 'union' && senders.size > 0 && recipients.size > 0;
  return ({ from, to }) => {
    const fromMatches = senders.size === 0 || senders.has(from);
    const toMatches = recipients.size === 0 || (to !== undefined && recipients.has(to));
    return eitherWillDo ? fromMatches || toMatches : fromMatches && toMatches;
  };
}
