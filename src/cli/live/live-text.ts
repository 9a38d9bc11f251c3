import { version } from '../../config/version.js';
import { formatHbar } from '../../hedera/units.js';
import { findingLines } from '../checks/finding.js';
import { columns } from '../print.js';
import type { Outcome } from './live-sender.js';
import type { LiveResult, Quote } from './run-live.js';

export function quoteLines({ plan, operator, sender }: Quote): string[] {
  const { singles, series, operatorTinybars, senderTinybars } = plan;
  return [
    '',
    `The live check sends ${singles.length + series.length} transactions. They move no value, and cost at most ${formatHbar(operatorTinybars + senderTinybars)} HBAR:`,
    ...columns([
      [`${formatHbar(operatorTinybars)} HBAR`, `in fees and sponsored gas, from the operator ${operator}`],
      [`${formatHbar(senderTinybars)} HBAR`, `in gas, from the sender ${sender}`],
    ]),
    'Only a charge above its hold can add to that. It is one of the faults that the check looks for, and ends it.',
    '',
  ];
}

/** Converts a transaction's outcome to the object that `--json` prints. */
export function outcomeJson({ trial, transactionId, node, precheck, status, record, ...rest }: Outcome): object {
  const { name, hash, holdTinybars } = trial;
  const { chargeTinybars, receiptMs, mirrorMs } = rest;
  const end = { status: record?.result ?? status, holdTinybars, chargeTinybars, receiptMs, mirrorMs };
  return { name, hash, transactionId, node, precheck, ...end };
}

/**
 * Formats the report that an operator can paste into a bug report. It omits mirror URLs entirely, because some
 * providers put the API key in the host name.
 */
export function reportLines({ config, findings, outcomes, hapiVersion }: LiveResult): string[] {
  const { HEDERA_NETWORK: network, CHAIN_ID: chainId, MIRROR_NODE_URL: mirrors } = config;
  const cell = (value?: string | number | bigint): string => String(value ?? '-');
  const rows = outcomes.map(({ trial, transactionId, chargeTinybars, receiptMs, mirrorMs }) =>
    [trial.name, transactionId, trial.holdTinybars, chargeTinybars, receiptMs, mirrorMs].map(cell),
  );
  const head = ['transaction', 'id', 'hold (tinybar)', 'charge', 'receipt (ms)', 'mirror (ms)'];
  return [
    'To report a failure or a warning, paste this into a bug. It holds no key and no mirror URL.',
    '',
    '```',
    `hbar-relay ${version} check --live, Node.js ${process.versions.node}, ${new Date().toISOString()}`,
    [
      typeof network === 'string' ? network : 'a node map',
      `chain id ${chainId}`,
      `HAPI ${hapiVersion ?? 'unknown'}`,
      `TLS ${config.CLIENT_TRANSPORT_SECURITY ? 'on' : 'off'}`,
      mirrors.length > 1 ? `${mirrors.length} mirrors` : '1 mirror',
    ].join(', '),
    '',
    ...findingLines(findings),
    ...(rows.length > 0 ? ['', ...columns([head, ...rows])] : []),
    '```',
  ];
}
