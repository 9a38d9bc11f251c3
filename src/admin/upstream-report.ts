import type { ServiceStatus } from '../hedera/mirror/pool/health/service-status.js';
import type { AdminParts } from './admin-parts.js';

interface NodeShape {
  accountId: string;
  address: string;
  healthy: boolean;
  /** The node's latest failure. It stays after the node has recovered. */
  lastFailure: { reason: string; time: string } | null;
}

/** The fields of `/admin/status` that say whether this replica can use the services that calls and sends need. */
export interface UpstreamShape {
  mirrorServices: ServiceStatus[];
  /** The consensus nodes. Empty if the relay sends to none, as when it is read-only. */
  nodes: NodeShape[];
  /** True while the plugin that signs for the operator is failing. */
  signerFailing: boolean;
}

export function upstreamReport({ mirrors, nodes, signer }: AdminParts): UpstreamShape {
  return {
    mirrorServices: mirrors.services(),
    nodes: (nodes?.status() ?? []).map(({ accountId, address, healthy, lastFailure }) => ({
      accountId,
      address,
      healthy,
      lastFailure: lastFailure ? { reason: lastFailure.reason, time: new Date(lastFailure.atMs).toISOString() } : null,
    })),
    signerFailing: signer.isFailing,
  };
}
