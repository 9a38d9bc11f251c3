// One mirror URL fronts several programs, and each can fail while the others work. The REST API has its own checks
// (`mirror-monitor.ts`). This file describes the other services that the relay sends requests to.

import { fitBytes } from '../../../../rpc/hex.js';
import { callResultSchema } from '../../contract-records.js';
import { networkFeesSchema, exchangeRatesSchema } from '../../ledger-records.js';
import { parseMirrorJson } from '../../parse-mirror-json.js';
import type { MirrorRequest, MirrorResponse } from '../../transport.js';

/** `calls` simulates contract calls. `fees` gives the gas price and the exchange rate. */
export type ServiceName = 'calls' | 'fees';

/** A request that every working instance of a service can answer. */
export interface ServiceProbe extends Pick<MirrorRequest, 'path' | 'body'> {
  /** Whether the response shows that the service works. Throwing counts as false. */
  passes(response: MirrorResponse): boolean;
}

/**
 * A call that succeeds on every working mirror. It goes to the identity precompile, which exists on every network and
 * can be called without a sender account.
 */
export const IDENTITY_CALL = { to: fitBytes('0x04', 20), data: '0x01', block: 'latest', estimate: false };

/** Describes an error response. Includes the mirror's message if it is a Hedera status, such as INSUFFICIENT_GAS. */
export function describeRefusal(status: number, message = ''): string {
  return `it answered HTTP ${status}${/^[A-Z_]{1,80}$/.test(message) ? ` ${message}` : ''}`;
}

const hasGasPrice = ({ body }: MirrorResponse): boolean =>
  networkFeesSchema.parse(parseMirrorJson(body)).fees.some((fee) => fee.transaction_type === 'EthereumTransaction');

export const SERVICE_PROBES: Record<ServiceName, ServiceProbe[]> = {
  calls: [
    {
      path: 'contracts/call',
      // The mirror limits the gas of all calls per second, so ask for little.
      body: JSON.stringify({ ...IDENTITY_CALL, gas: 100_000 }),
      passes: ({ status, body }) => status === 200 && callResultSchema.safeParse(parseMirrorJson(body)).success,
    },
  ],
  fees: [
    { path: 'network/fees', passes: hasGasPrice },
    {
      // Blocks need the price at a given time, which can fail while the current price works. The mirror also answers
      // for a time after its latest block.
      get path() {
        return `network/fees?timestamp=lte:${Math.ceil(Date.now() / 1000)}`;
      },
      passes: hasGasPrice,
    },
    {
      path: 'network/exchangerate',
      passes: ({ body }) => exchangeRatesSchema.safeParse(parseMirrorJson(body)).success,
    },
  ],
};

/** Returns the service that answers a route. Opcode traces come from the program that simulates calls. */
export function serviceOf(route: string): ServiceName | 'rest' {
  if (route === 'contracts/call' || route.endsWith('/opcodes')) return 'calls';
  return route === 'network/fees' || route === 'network/exchangerate' ? 'fees' : 'rest';
}
