import { RLP } from '@ethereumjs/rlp';
import { bloomOf } from '../../engine/ethereum/bloom.js';
import type { Authorization, EthereumTransaction } from '../../engine/ethereum/ethereum-transaction.js';
import { errorMessageOf, hexOfStatus, type NativeCall } from '../../engine/execution.js';
import { entityId, formatTimestamp, hex, longZero, max, min, parseEntityRef } from '../../engine/formats/encoding.js';
import { WEIBARS_PER_TINYBAR } from '../../engine/prices.js';
import { countUpTo } from '../../engine/state/history.js';
import { callOfResult, type ContractResult } from '../ledger/records.js';
import { parseBlockNumber } from './blocks.js';
import { found, invalid } from './http/mirror-error.js';
import { pageByTime } from './http/page.js';
import { parseHash, parseInteger, parseTimestamp, type Query, type Range } from './http/query.js';
import { logJson } from './logs.js';
import type { Route, View } from './view.js';

const LIST_PARAMETERS = [
  'block.hash',
  'block.number',
  'from',
  'hbar',
  'internal',
  'limit',
  'order',
  'timestamp',
  'transaction.index',
];

export const RESULT_ROUTES: Route[] = [
  {
    path: '/contracts/results',
    parameters: LIST_PARAMETERS,
    answer: ({ view, query }) => resultList(view, query, view.ledger.archive.results),
  },
  {
    path: '/contracts/results/*',
    parameters: ['hbar', 'nonce'],
    answer: ({ view, query, parts: [id = ''] }) => detailsJson(found(view.result(id, query)), view, query),
  },
  {
    path: '/contracts/*/results',
    parameters: LIST_PARAMETERS,
    answer: ({ view, query, parts: [id] }) => resultList(view, query, resultsOfContract(view, id)),
  },
  {
    path: '/contracts/*/results/*',
    parameters: ['hbar'],
    answer({ view, query, parts: [id, text = ''] }) {
      const [results, time] = [resultsOfContract(view, id), parseTimestamp(text)];
      if (time === undefined) throw invalid('timestamp');
      return detailsJson(found(time <= view.horizon ? resultAt(results, time) : undefined), view, query);
    },
  },
];

function timeOf(result: ContractResult): bigint {
  return result.entry.timestamp;
}

function resultAt(results: readonly ContractResult[], time: bigint): ContractResult | undefined {
  const result = results[countUpTo(results, timeOf, time) - 1];
  return result && timeOf(result) === time ? result : undefined;
}

/** Applies the `timestamp` filters. Several exact timestamps select the results that have any one of them. */
function selectByTime(
  view: View,
  query: Query,
  results: readonly ContractResult[],
): { items: readonly ContractResult[]; range: Range } {
  if (!query.has('timestamp') || query.uses('timestamp', 'gt', 'gte', 'lt', 'lte')) {
    return { items: results, range: view.times(query) };
  }
  const times = [...new Set(query.values('timestamp', parseTimestamp))].sort((a, b) => Number(a - b));
  return { items: times.flatMap((time) => resultAt(results, time) ?? []), range: { low: 0n, high: view.horizon } };
}

function resultsOfContract(view: View, id: string | undefined): ContractResult[] {
  return view.ledger.archive.resultsByContract.get(view.contractNum(id)) ?? [];
}

function resultList(view: View, query: Query, results: readonly ContractResult[]): object {
  const { items, range } = selectByTime(view, query, results);
  const blockRef = query.value('block.hash', parseHash) ?? query.value('block.number', parseBlockNumber);
  if (blockRef !== undefined) {
    const block = view.block(blockRef);
    range.low = max(range.low, block?.from ?? 0n);
    range.high = min(range.high, block?.to ?? -1n);
  }
  const indexes = query.values('transaction.index', parseInteger).map(Number);
  if (indexes.length > 0 && blockRef === undefined) {
    throw invalid('transaction.index - transaction.index requires block.number or block.hash filter to be specified');
  }
  const senders = query.values('from', parseEntityRef).map((ref) => view.account(ref)?.num);
  const internal = query.flag('internal', false);
  const { rows, links } = pageByTime(query, {
    items,
    keyOf: timeOf,
    range,
    keep: (result) =>
      // Like the real mirror, count every record with a Hedera nonce above 0 as internal. That includes a call that a
      // contract scheduled.
      (internal || result.entry.nonce === 0) &&
      (callOfResult(result) !== undefined || !view.options.older) &&
      (indexes.length === 0 || indexes.includes(view.indexOf(result) ?? -1)) &&
      (senders.length === 0 || senders.includes(result.from)),
  });
  const inTinybars = query.flag('hbar', true);
  return { results: rows.map((result) => resultJson(result, view, inTinybars)), links };
}

function detailsJson(result: ContractResult, view: View, query: Query): object {
  const stateChanges = (result.run?.slots ?? []).map(({ contract, slot, read, written }) => ({
    address: view.account(contract)?.address,
    contract_id: entityId(contract),
    slot,
    value_read: read,
    value_written: written ?? null,
  }));
  const summary = resultJson(result, view, query.flag('hbar', true));
  return { ...summary, logs: result.logs.map(logJson), state_changes: stateChanges };
}

function resultJson(result: ContractResult, view: View, inTinybars: boolean): object {
  const { entry, ethereum, native, run, contract } = result;
  const call = callOfResult(result);
  const succeeded = entry.status === 'SUCCESS';
  const contractAddress = contract === undefined ? null : longZero(contract);
  return {
    address: (contract === undefined ? undefined : view.account(contract)?.address) ?? contractAddress,
    authorization_list: (ethereum?.authorizations ?? []).map(authorizationJson),
    block_gas_used: entry.block.gasUsed,
    ...view.place(result),
    bloom: succeeded ? hex(bloomOf(result.logs)) : '0x',
    call_result: (succeeded || result.isSystemCall) && run ? hex(run.output) : '0x',
    contract_id: contract === undefined ? null : entityId(contract),
    created_contract_ids: run?.createdContracts.map(entityId) ?? [],
    error_message: succeeded ? null : failureOf(result),
    failed_initcode: !succeeded && call && call.to === undefined ? hex(call.data) : null,
    from: longZero(result.from),
    // Since Hedera's release 0.69, the mirror copies this field from `gas_used`, so it too has refunds subtracted.
    gas_consumed: run?.gasUsed ?? (result.aborted ? 0 : null),
    gas_used: call ? (run?.gasUsed ?? 0) : null,
    hash: result.hash,
    result: entry.status,
    status: succeeded ? '0x1' : '0x0',
    timestamp: formatTimestamp(entry.timestamp),
    to: ethereum?.to ?? contractAddress,
    ...(ethereum
      ? signedFields(ethereum, inTinybars)
      : { ...UNSIGNED_FIELDS, ...(native && nativeFields(native, inTinybars)) }),
    ...(ethereum && view.options.older && { access_list: accessListHex(ethereum), authorization_list: undefined }),
  };
}

/** Returns the error message of Hedera's own record. Where the record has none, the mirror shows the status. */
function failureOf({ entry, run, aborted }: ContractResult): string {
  if (aborted) return hexOfStatus(entry.status);
  return (run && errorMessageOf(run)) || entry.status;
}

function authorizationJson({ chainId, address, nonce, parity, r, s }: Authorization): object {
  const quantity = (value: bigint): string => `0x${value.toString(16)}`;
  return { address, chain_id: quantity(chainId), nonce, r: hex(r), s: hex(s), y_parity: quantity(parity) };
}

/**
 * Encodes an access list as older mirror node versions do: the RLP-encoded entries concatenated, without the header of
 * the outer list.
 */
function accessListHex({ accessList }: EthereumTransaction): string {
  return hex(Buffer.concat(accessList.map(({ address, storageKeys }) => RLP.encode([address, storageKeys]))));
}

/** The mirror's values for the Ethereum-only fields of a result that did not come from an Ethereum transaction. */
const UNSIGNED_FIELDS = {
  access_list: [],
  amount: null,
  chain_id: null,
  function_parameters: '0x',
  gas_limit: 0,
  gas_price: null,
  max_fee_per_gas: null,
  max_priority_fee_per_gas: null,
  nonce: null,
  r: null,
  s: null,
  type: null,
  v: null,
};

function nativeFields({ value, data, gasLimit }: NativeCall, inTinybars: boolean): object {
  return {
    amount: inTinybars ? value : value * WEIBARS_PER_TINYBAR,
    function_parameters: hex(data),
    gas_limit: gasLimit,
  };
}

function signedFields(tx: EthereumTransaction, inTinybars: boolean): object {
  const unit = inTinybars ? WEIBARS_PER_TINYBAR : 1n;
  const price = (weibars: bigint, present: boolean): string => (present ? `0x${(weibars / unit).toString(16)}` : '0x');
  return {
    access_list: tx.accessList.map(({ address, storageKeys }) => ({ address, storage_keys: storageKeys })),
    amount: tx.valueWeibars / unit,
    chain_id: `0x${tx.chainId?.toString(16) ?? ''}`,
    function_parameters: hex(tx.data),
    gas_limit: tx.gasLimit,
    gas_price: price(tx.offerWeibars, tx.type < 2),
    max_fee_per_gas: price(tx.offerWeibars, tx.type >= 2),
    max_priority_fee_per_gas: price(tx.tipWeibars, tx.type >= 2),
    nonce: tx.nonce,
    r: hex(tx.r),
    s: hex(tx.s),
    type: tx.type,
    v: tx.v,
  };
}
