// Hedera publishes facts about the network in files with fixed numbers, which programs read like any other file. The
// devnet builds those files on demand, so they always show its current nodes and prices.

import { isIPv4 } from 'node:net';
import { proto } from '@hiero-ledger/proto';
import { EXTRA_PRICES } from '../../../engine/fee-table.js';
import { encodeKey } from '../../../engine/formats/keys.js';
import { toAccountId, toLong } from '../../../engine/formats/protobuf.js';
import { HBAR_EQUIVALENT } from '../../../engine/prices.js';
import type { HederaFile } from '../../../engine/state/file.js';
import { expiryAfter, FIRST_NODE, TREASURY } from '../../../engine/state/state.js';
import type { NodeEndpoint, NodeView } from './query-method.js';

const { ContractCall, ContractCreate, EthereumTransaction } = proto.HederaFunctionality;
/**
 * The older format of Hedera's fee schedule gives prices in thousandths of a tinycent. A tinycent is 10^-8 US cents.
 */
const FEE_SCHEDULE_SCALE = 1000n;

export const ADDRESS_BOOK_FILES = [101, 102];

const CONTENTS = new Map<number, (view: NodeView) => Uint8Array>([
  ...ADDRESS_BOOK_FILES.map((num) => [num, addressBook] as const),
  [111, feeSchedule],
  [112, exchangeRates],
]);

/** Returns the system file with this number, or `undefined` if there is none. */
export function systemFile(num: number, view: NodeView): HederaFile | undefined {
  const contents = CONTENTS.get(num)?.(view);
  if (!contents) return undefined;
  const key = view.ledger.state.account(TREASURY)?.key;
  return {
    num,
    chunks: [contents],
    keys: key ? [encodeKey(key)] : [],
    memo: '',
    expiresAt: expiryAfter(view.ledger.clock.nanos()),
    deleted: false,
  };
}

/** Returns a node's entry in the address book, which tells clients where to reach the node. */
export function nodeAddressOf({ num, listener: { host, port } }: NodeEndpoint): proto.INodeAddress {
  const endpoint = isIPv4(host) ? { ipAddressV4: Uint8Array.from(host.split('.'), Number) } : { domainName: host };
  return {
    nodeId: toLong(num - FIRST_NODE),
    nodeAccountId: toAccountId(num),
    serviceEndpoint: [{ ...endpoint, port }],
  };
}

function addressBook({ nodes }: NodeView): Uint8Array {
  return proto.NodeAddressBook.encode({ nodeAddress: nodes.map(nodeAddressOf) }).finish();
}

function exchangeRates({ ledger }: NodeView): Uint8Array {
  const { current, next } = ledger.rates.at(ledger.clock.nanos());
  const [currentRate, nextRate] = [current, next].map(({ centEquivalent, expirationSeconds }) => ({
    hbarEquiv: HBAR_EQUIVALENT,
    centEquiv: centEquivalent,
    expirationTime: { seconds: toLong(expirationSeconds) },
  }));
  return proto.ExchangeRateSet.encode({ currentRate, nextRate }).finish();
}

/**
 * Builds the fee schedule in its older format. Hedera no longer computes fees from that format, but programs still read
 * the price of gas from it, so that price is all that this file has.
 */
function feeSchedule({ ledger }: NodeView): Uint8Array {
  const fees = [{ servicedata: { gas: toLong(EXTRA_PRICES.GAS * FEE_SCHEDULE_SCALE) } }];
  const kinds = [ContractCall, ContractCreate, EthereumTransaction];
  const schedule = {
    transactionFeeSchedule: kinds.map((hederaFunctionality) => ({ hederaFunctionality, fees })),
    expiryTime: { seconds: toLong(ledger.rates.at(ledger.clock.nanos()).next.expirationSeconds) },
  };
  return proto.CurrentAndNextFeeSchedule.encode({ currentFeeSchedule: schedule, nextFeeSchedule: schedule }).finish();
}
