import type { LogJson } from '../blocks/block-json.js';

/** The addresses and topics that a log must match, in lower-case hex. An empty list matches anything. */
export interface LogFilter {
  addresses: string[];
  /** The accepted topics for each position. */
  topics: string[][];
}

/**
 * Tests a log against a filter. `longZero` is the emitter's other address (its Hedera entity number padded to 20
 * bytes), which the filter may use instead of the address in the log.
 */
export type LogMatcher = (log: Pick<LogJson, 'address' | 'topics'>, longZero?: string) => boolean;

/**
 * Builds the matcher for a filter. As in geth, a log must have at least as many topics as the filter has positions,
 * even if the last positions are wildcards.
 */
export function logMatcher({ addresses, topics }: LogFilter): LogMatcher {
  const emitters = new Set(addresses);
  const positions = topics.map((choices) => new Set(choices));
  return (log, longZero = log.address) =>
    (emitters.size === 0 || emitters.has(log.address) || emitters.has(longZero)) &&
    log.topics.length >= positions.length &&
    positions.every((choices, position) => choices.size === 0 || choices.has(log.topics[position] ?? ''));
}
