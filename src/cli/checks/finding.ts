import { pino } from 'pino';
import { Registry } from 'prom-client';
import type { Runtime } from '../../telemetry/runtime.js';
import { columns } from '../print.js';

export interface Finding {
  subject:
    | 'settings'
    | 'budget'
    | 'plans'
    | 'keys'
    | 'plugins'
    | 'redis'
    | 'mirror'
    | 'operator'
    | 'paymaster'
    | 'consensus'
    | 'transaction'
    | 'order'
    | 'block';
  status: 'ok' | 'warning' | 'failed';
  /** For people. It holds no secret. */
  detail: string;
}

export type Verdict = Omit<Finding, 'subject'>;

export const ok = (detail: string): Verdict => ({ status: 'ok', detail });
export const warning = (detail: string): Verdict => ({ status: 'warning', detail });
export const failed = (detail: string): Verdict => ({ status: 'failed', detail });

export const about = (subject: Finding['subject'], verdicts: Verdict[]): Finding[] =>
  verdicts.map((verdict) => ({ subject, ...verdict }));

export const findingLines = (findings: readonly Finding[]): string[] =>
  columns(findings.map(({ status, subject, detail }) => [status, subject, detail]));

/** For a part of the relay that a check borrows: what it would log, the check reports in its own words. */
export const quietRuntime = (): Runtime => ({
  logger: pino({ level: 'silent' }),
  registry: new Registry(),
  clock: Date,
});
