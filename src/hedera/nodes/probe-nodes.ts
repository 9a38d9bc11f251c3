import type { Config } from '../../config/load-config.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { MirrorNodeClient } from '../mirror-node-client.js';
import { SDKClient } from '../sdk-client.js';

export interface NodeProbe {
  accountId: string;
  /** The node's `host:port`. Several addresses are separated by commas. */
  address: string;
  /** Why the node cannot take transactions. Undefined if the node is reachable. */
  failure?: string;
}

/**
 * Makes one free query to each consensus node that the relay would use, over the same kind of connection. Returns an
 * empty list for the embedded devnet, whose node exists only while a relay runs.
 */
export async function probeNodes(config: Config, mirror: MirrorNodeClient, runtime: Runtime): Promise<NodeProbe[]> {
  const { HEDERA_NETWORK: network } = config;
  if (network === 'devnet') return [];
  const client = new SDKClient({ network, signers: new Map(), config, mirror }, runtime);
  try {
    await client.connect();
    return await Promise.all(
      client.status().map(async ({ accountId, address }) => ({
        accountId,
        address,
        failure: await client.probe(accountId),
      })),
    );
  } finally {
    await client.close();
  }
}
