// One mirror URL fronts several programs, and each can fail while the others work. The REST API has its own checks
// (`mirror-monitor.ts`). This file describes the other services that the relay sends requests to.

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

export const SERVICE_PROBES: Record<ServiceName, ServiceProbe[]> = {
  calls: [
    {
      path: 'contracts/call',
      // Simulates the deployment of an empty contract, which needs no account or contract to exist on the network.
      body: JSON.stringify({ data: '0x00', gas: 100_000, block: 'latest', estimate: false }),
      // A 400 means that the service judged the call. A mirror without the service answers 404.
      passes: ({ status, body }) => (status === 200 || status === 400) && parseMirrorJson(body) !== null,
    },
  ],
  fees: [
    {
      path: 'network/fees',
      passes: ({ body }) =>
        networkFeesSchema
          .parse(parseMirrorJson(body))
          .fees.some((fee) => fee.transaction_type === 'EthereumTransaction'),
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
