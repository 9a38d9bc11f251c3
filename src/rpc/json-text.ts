/**
 * Wraps a value that is already serialised as JSON, so that a cached result can be sent without serialising it again.
 */
export class JsonText {
  constructor(readonly text: string) {}

  static of(value: unknown): JsonText {
    return value instanceof JsonText ? value : new JsonText(JSON.stringify(value ?? null));
  }
}
