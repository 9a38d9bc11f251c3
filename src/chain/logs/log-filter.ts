import type { LogJson } from '../blocks/block-json.js';

/** Lower-case hex. An empty list matches anything. */
export interface LogFilter {
  addresses: string[];
  /** For each position, the topics that may stand there. */
  topics: string[][];
}

/** `longZero` is the emitter's address by its number, where the log shows another. */
export type LogMatcher = (log: Pick<LogJson, 'address' | 'topics'>, longZero?: string) => boolean;

/** As in geth, a log needs a topic at every position of the filter, even at one that matches anything. */
export function logMatcher({ addresses, topics }: LogFilter): LogMatcher {
  const emitters = new Set(addresses);
  const positions = topics.map((choices) => new Set(choices));
  return (log, longZero = log.address) =>
    (emitters.size === 0 || emitters.has(log.address) || emitters.has(longZero)) &&
    log.topics.length >= positions.length &&
    positions.every((choices, position) => choices.size === 0 || choices.has(log.topics[position] ?? ''));
}
