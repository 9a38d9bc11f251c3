import { html, type Element } from './dom.js';
import { duration } from './figures.js';
import type { Notice, Status } from './status-cards.js';
import { card, clipped, pill, table } from './widgets.js';

export function mirrorsCard({ mirrors, mirrorServices }: Status): Element {
  const rows = mirrors.map(({ origin, role, healthy, blockNumber, lagMs }) => {
    // A URL that is listed in both roles has two rows, and its call service belongs in the `web3` row.
    const hasWeb3 = mirrors.some((other) => other.role === 'web3');
    const services = mirrorServices.filter(
      (each) => each.origin === origin && (role === 'web3') === (hasWeb3 && each.service === 'calls'),
    );
    const works = services.every(({ problem }) => problem === null);
    return [
      [
        html('div', '', clipped(origin.replace(/^https?:\/\//, ''), 'mono host')),
        html('div', 'note', blockNumber === null ? role : `${role}, block ${blockNumber}`),
        ...services.map(({ service, problem }) => html('div', 'note wrap', `${service}: ${problem ?? 'works'}`)),
      ],
      works ? pill('healthy', 'good') : healthy ? pill('partly', 'warn') : pill('failing', 'bad'),
      lagMs === null ? '' : duration(lagMs),
    ];
  });
  return card(
    { title: 'Mirror nodes', note: 'As this replica sees them' },
    table(['Mirror', 'Health', '>Lag'], rows, ''),
  );
}

/** Lists only the consensus nodes that fail, because a public network has dozens. */
export function nodesCard({ nodes }: Status): Element {
  const failing = nodes.filter(({ healthy }) => !healthy);
  const rows = failing.map(({ accountId, address, lastFailure }) => [
    accountId,
    [html('div', 'wrap', address)],
    [html('div', 'wrap', lastFailure?.reason ?? '')],
  ]);
  const note = `${nodes.length - failing.length} of ${nodes.length} are healthy, as this replica sees them`;
  return card(
    { title: 'Consensus nodes', note, size: 'full' },
    table(['Failing node', 'Address?', 'Last failure'], rows, 'No node is failing.'),
  );
}

/** Returns a banner for each mirror service that works on no mirror. */
export function mirrorNotices({ mirrorServices }: Status): Notice[] {
  const consequences = {
    rest: 'No mirror node is healthy.',
    importer: 'Every mirror has stopped importing blocks, so reads are stale and new transactions get no receipts.',
    calls: 'No mirror can simulate calls, so eth_call and eth_estimateGas fail.',
    fees: 'No mirror gives the gas price, so gas and transactions cannot be priced.',
  };
  const notices: Notice[] = [];
  for (const [name, consequence] of Object.entries(consequences)) {
    const services = mirrorServices.filter(({ service }) => service === name);
    if (services.length === 0 || services.some(({ problem }) => problem === null)) continue;
    const causes = services.map(({ origin, problem }) => `${origin}: ${problem ?? ''}.`);
    notices.push(['bad', [consequence, ...causes].join(' ')]);
    // Without the REST API the other services count as down too, and their banners would only repeat the cause.
    if (name === 'rest') break;
  }
  return notices;
}

/** Returns a banner for each cause that keeps transactions from reaching Hedera. */
export function sendNotices({ nodes, signerFailing }: Status): Notice[] {
  const notices: Notice[] = [];
  const [first] = nodes;
  if (first && nodes.every(({ healthy }) => !healthy)) {
    const cause = first.lastFailure ? ` Node ${first.accountId}: ${first.lastFailure.reason}` : '';
    notices.push(['bad', `No consensus node works, so transactions cannot be sent.${cause}`]);
  }
  if (signerFailing) {
    notices.push(['bad', "The operator's signer is failing, so transactions wait. The log gives its error."]);
  }
  return notices;
}
