import type { proto } from '@hiero-ledger/proto';
import { type QueryMethod, usualCost } from './query-method.js';

export const NETWORK_QUERIES: QueryMethod[] = [
  {
    path: 'NetworkService/getVersionInfo',
    request: 'networkGetVersionInfo',
    response: 'networkGetVersionInfo',
    cost: usualCost,
    answer(_query, { ledger }): proto.INetworkGetVersionInfoResponse {
      const version = ledger.prague ? { major: 0, minor: 77, patch: 0 } : { major: 0, minor: 76, patch: 1 };
      return { hapiProtoVersion: version, hederaServicesVersion: version };
    },
  },
];
