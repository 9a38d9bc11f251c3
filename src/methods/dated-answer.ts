import type { Lifetime } from '../chain/finality.js';
import { JsonText } from '../rpc/json-text.js';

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
