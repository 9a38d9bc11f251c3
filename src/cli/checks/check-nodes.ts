import type { Config } from '../../config/load-config.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { UNREACHABLE_REMEDY } from '../../hedera/nodes/node-watch.js';
import { probeNodes, type NodeProbe } from '../../hedera/nodes/probe-nodes.js';
import { failed, findingsFor, ok, quietRuntime, warning, type Finding, type Verdict } from './finding.js';

/** A public network has dozens of nodes, which usually all fail for the same reason. */
const MAX_NODES_NAMED = 3;

function describeFailures(probes: NodeProbe[]): string {
  const named = probes
    .slice(0, MAX_NODES_NAMED)
    .map(({ accountId, address, failure = '' }) => `${accountId} at ${address} (${failure})`);
  const others = probes.length - named.length;
  return named.join(', ') + (others > 0 ? `, and ${others} more` : '');
}

function verdictOf(probes: NodeProbe[]): Verdict {
  const failures = probes.filter(({ failure }) => failure !== undefined);
  const answered = `${probes.length - failures.length} of ${probes.length} nodes answered a free query`;
  if (failures.length === probes.length) {
    return failed(`no node works, so no transaction can be sent: ${describeFailures(failures)}; ${UNREACHABLE_REMEDY}`);
  }
  if (failures.length === 0) return ok(answered);
  return warning(`${answered}; the relay will avoid ${describeFailures(failures)}`);
}

/** Makes a free query to each consensus node. The relay can send transactions as long as one node works. */
export async function checkNodes(config: Config, mirror?: MirrorNodeClient): Promise<Finding[]> {
  if (config.READ_ONLY) return [];
  // The nodes' addresses and certificates come from the mirror.
  if (!mirror) return findingsFor('consensus', [failed('the nodes cannot be checked without a mirror')]);
  return findingsFor('consensus', [verdictOf(await probeNodes(config, mirror, quietRuntime()))]);
}
