import { isHead, type BlockId } from '../chain/block-id.js';
import { JsonText } from '../rpc/json-text.js';
import type { Lifetime } from './method.js';

/** An answer whose lifetime depends on what was found, and not on the request alone. */
export class DatedAnswer extends JsonText {
  constructor(
    value: unknown,
    readonly lifetime: Lifetime,
  ) {
    super(JsonText.of(value).text);
  }
}

/** The cache rule of a method that gives a DatedAnswer. */
export const asDated = (_: unknown, answer: DatedAnswer): Lifetime => answer.lifetime;

/** The cache rule of a method that asks about the state at a block, and fails where there is no such block. */
export const byBlock = ({ block }: { block: BlockId }): Lifetime => (isHead(block) ? 'latest' : 'final');
