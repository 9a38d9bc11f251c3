import { pino } from 'pino';
import { Registry } from 'prom-client';
import type { Runtime } from '../../telemetry/runtime.js';
import { columns } from '../print.js';

/** One result of `hbar-relay check`, printed as one line. */
export interface Finding {
  subject:
    | 'settings'
    | 'budget'
    | 'plans'
    | 'keys'
    | 'plugins'
    | 'folder'
    | 'redis'
    | 'block cache'
    | 'mirror'
    | 'operator'
    | 'paymaster'
    | 'consensus'
    | 'transaction'
    | 'order'
    | 'block';
  status: 'ok' | 'warning' | 'failed';
  /** A human-readable explanation. It must not contain secrets. */
  detail: string;
}

export type Verdict = Omit<Finding, 'subject'>;

export const ok = (detail: string): Verdict => ({ status: 'ok', detail });
export const warning = (detail: string): Verdict => ({ status: 'warning', detail });
export const failed = (detail: string): Verdict => ({ status: 'failed', detail });

export const findingsFor = (subject: Finding['subject'], verdicts: Verdict[]): Finding[] =>
  verdicts.map((verdict) => ({ subject, ...verdict }));

export const findingLines = (findings: readonly Finding[]): string[] =>
  columns(findings.map(({ status, subject, detail }) => [status, subject, detail]));

/**
 * Creates a runtime with logging turned off, for relay components that a check reuses. The check reports their problems
 * as findings instead.
 */
export const quietRuntime = (): Runtime => ({
  logger: pino({ level: 'silent' }),
  registry: new Registry(),
  clock: Date,
});
