import { isIPv4 } from 'node:net';
import { entityId, formatTimestamp, max, NANOS_PER_SECOND } from '../../engine/formats/encoding.js';
import { HBAR_EQUIVALENT } from '../../engine/prices.js';
import { END_OF_TIME } from '../../engine/state/history.js';
import { FIRST_NODE } from '../../engine/state/state.js';
import type { RateSet } from '../ledger/exchange-rates.js';
import { found } from './http/mirror-error.js';
import { page } from './http/page.js';
import { parseInteger, parseTimestamp, type Query } from './http/query.js';
import type { MirrorRequest, Route, View } from './view.js';

const GAS_USERS = ['ContractCall', 'ContractCreate', 'EthereumTransaction'];
const LATE_RATE_FILE = 600n * NANOS_PER_SECOND;

export const NETWORK_ROUTES: Route[] = [
  {
    path: '/network/exchangerate',
    parameters: ['timestamp'],
    answer({ view, query }) {
      const { currentRateAt, knownAt } = rateTimesOf(view, query);
      const { current, next, publishedAt } = view.ledger.rates.at(currentRateAt, knownAt);
      return { current_rate: rateJson(current), next_rate: rateJson(next), timestamp: formatTimestamp(publishedAt) };
    },
  },
  {
    path: '/network/fees',
    parameters: ['order', 'timestamp'],
    answer({ view, query }) {
      const { requestedAt, currentRateAt, knownAt } = rateTimesOf(view, query);
      const time = requestedAt ?? currentRateAt;
      const { rates } = view.ledger;
      const fees = GAS_USERS.map((type) => ({ gas: rates.prices(time, { knownAt }).gas, transaction_type: type }));
      const timestamp = formatTimestamp(rates.at(time, knownAt).publishedAt);
      return { fees: query.order('asc') === 'asc' ? fees : fees.reverse(), timestamp };
    },
  },
  {
    path: '/network/nodes',
    parameters: ['file.id', 'limit', 'node.id', 'order'],
    answer({ view, query, nodes }) {
      const { rows, links } = page(query, {
        items: nodes,
        keyOf: ({ num }) => BigInt(num - FIRST_NODE),
        range: query.range('node.id', parseInteger),
        order: 'asc',
        cursor: ({ num }) => [{ name: 'node.id', value: num - FIRST_NODE }],
      });
      return { nodes: rows.map((node) => nodeJson(node, view.ledger.blocks.first.from)), links };
    },
  },
];

/**
 * Returns the times needed to answer a request for exchange rates or fees. Hedera publishes rates in pairs: the current
 * rate and the next one.
 *
 * `knownAt`: the answer uses the last pair that was published by this time.
 *
 * `currentRateAt`: the rate in effect at this time is reported as the current one.
 *
 * `requestedAt`: the upper bound of the request's `timestamp` filter, if any. Fees use the rate in effect at this time,
 * even if the mirror has not reached it yet.
 */
function rateTimesOf(view: View, query: Query): { requestedAt?: bigint; currentRateAt: bigint; knownAt: bigint } {
  const { clock, rates } = view.ledger;
  const knownAt = view.times(query).high;
  found(knownAt >= view.ledger.blocks.first.from ? knownAt : undefined);
  const { high } = query.range('timestamp', parseTimestamp);
  const now = max(clock.nanos(), knownAt);
  const time = high < now ? high : now;
  const currentRateAt = view.options.staleFee ? max(time - LATE_RATE_FILE, rates.at(knownAt).publishedAt) : time;
  return { requestedAt: high === END_OF_TIME ? undefined : high, currentRateAt, knownAt };
}

function rateJson({ centEquivalent, expirationSeconds }: RateSet['current']): object {
  return { cent_equivalent: centEquivalent, expiration_time: expirationSeconds, hbar_equivalent: HBAR_EQUIVALENT };
}

function nodeJson({ num, host, port }: MirrorRequest['nodes'][number], since: bigint): object {
  const endpoint = { domain_name: isIPv4(host) ? '' : host, ip_address_v4: isIPv4(host) ? host : '', port };
  return {
    admin_key: null,
    associated_registered_nodes: [],
    decline_reward: false,
    description: 'hbar-relay devnet',
    file_id: entityId(102),
    grpc_proxy_endpoint: { domain_name: '', ip_address_v4: '', port: 0 },
    max_stake: null,
    memo: entityId(num),
    min_stake: null,
    node_account_id: entityId(num),
    node_cert_hash: '0x',
    node_id: num - FIRST_NODE,
    public_key: '0x',
    reward_rate_start: null,
    service_endpoints: [endpoint],
    stake: null,
    stake_not_rewarded: null,
    stake_rewarded: null,
    staking_period: null,
    timestamp: { from: formatTimestamp(since), to: null },
  };
}
