/** A value that is already serialised, so that a cached answer is never encoded twice. */
export class JsonText {
  constructor(readonly text: string) {}

  static of(value: unknown): JsonText {
    return value instanceof JsonText ? value : new JsonText(JSON.stringify(value ?? null));
  }
}
