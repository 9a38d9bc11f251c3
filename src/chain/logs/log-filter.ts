import type { LogJson } from '../blocks/block-json.js';

/** Lower-case hex. An empty list matches anything. */
export interface LogFilter {
  addresses: string[];
  /** For each position, the topics that may stand there. */
  topics: string[][];
}

/** As in geth, a log needs a topic at every position of the filter, even at one that matches anything. */
export function logMatcher({ addresses, topics }: LogFilter): (log: Pick<LogJson, 'address' | 'topics'>) => boolean {
  const emitters = new Set(addresses);
  const positions = topics.map((choices) => new Set(choices));
  return (log) =>
    (emitters.size === 0 || emitters.has(log.address)) &&
    log.topics.length >= positions.length &&
    positions.every((choices, position) => choices.size === 0 || choices.has(log.topics[position] ?? ''));
}
