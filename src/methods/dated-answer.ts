import type { Lifetime } from '../chain/finality.js';
import { JsonText } from '../rpc/json-text.js';

/** A serialised response with its cache lifetime, for methods where the lifetime depends on the data that was found. */
export class DatedAnswer extends JsonText {
  constructor(
    value: unknown,
    readonly lifetime: Lifetime,
  ) {
    super(JsonText.of(value).text);
  }
}

/** The `cache` option for a method that returns a `DatedAnswer`: each answer says how long it may be cached. */
export const asDated = (_: unknown, answer: DatedAnswer): Lifetime => answer.lifetime;
