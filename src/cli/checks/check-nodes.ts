import type { Config } from '../../config/load-config.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { BookEntry } from '../../hedera/nodes/consensus-node.js';
import { UNREACHABLE_REMEDY } from '../../hedera/nodes/node-watch.js';
import { probeNodes, type NodeProbe } from '../../hedera/nodes/probe-nodes.js';
import { unlessUnavailable } from '../../rpc/errors.js';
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

/**
 * Compares a node from HEDERA_NETWORK with the mirror's address book, and returns the mismatch if there is one. A node
 * answers the free query under any account id, but refuses transactions that name another account than its own.
 */
function accountMismatch({ accountId, address }: NodeProbe, book: BookEntry[]): string | undefined {
  if (book.length === 0) return undefined;
  if (!book.some((entry) => entry.accountId === accountId)) return 'the mirror lists no node with this account';
  // An address that the book does not have proves nothing, because it may be a proxy or a forwarded port.
  const addresses = address.split(', ');
  const owners = book
    .filter(({ endpoints }) => endpoints.some(({ host, port }) => addresses.includes(`${host}:${port}`)))
    .map((entry) => entry.accountId);
  if (owners.length === 0 || owners.includes(accountId)) return undefined;
  return `the mirror lists this address under the account ${owners.join(', ')}`;
}

/** Makes a free query to each consensus node. The relay can send transactions as long as one node works. */
export async function checkNodes(config: Config, mirror?: MirrorNodeClient): Promise<Finding[]> {
  if (config.READ_ONLY) return [];
  // The nodes' addresses and certificates come from the mirror.
  if (!mirror) return findingsFor('consensus', [failed('the nodes cannot be checked without a mirror')]);
  const listsNodes = typeof config.HEDERA_NETWORK !== 'string';
  const [probes, book = []] = await Promise.all([
    probeNodes(config, mirror, quietRuntime()),
    listsNodes ? mirror.addressBook().catch(unlessUnavailable) : [],
  ]);
  const compared = probes.map((probe) => ({ ...probe, failure: probe.failure ?? accountMismatch(probe, book) }));
  return findingsFor('consensus', [verdictOf(compared)]);
}
