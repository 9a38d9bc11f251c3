const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,[]{}');

const PLAIN_TEXT = /[^"\\]*/y;

/** Returns the index just before the first quote or backslash after `at`, or the text's last index if there is none. */
function lastPlainAfter(text: string, at: number): number {
  PLAIN_TEXT.lastIndex = at + 1;
  PLAIN_TEXT.test(text);
  return PLAIN_TEXT.lastIndex - 1;
}

/**
 * Extracts one top-level array from a JSON object that arrives in chunks, so that the array's items can be parsed in
 * small batches. It only finds the item boundaries and does not validate: invalid JSON fails when a batch is parsed.
 */
export class ListSplitter {
  /** The text of the object received so far, without the array's items. */
  rest = '';
  readonly #name: string;
  /** The text of the current, unfinished item. Undefined while outside the array. */
  #pending?: string;
  #depth = 0;
  #inString = false;
  #escaped = false;

  constructor(member: string) {
    this.#name = JSON.stringify(member);
  }

  /** Consumes the next chunk, and returns the items that it completes as the text of a JSON array. */
  add(part: string): string {
    let items = '';
    let start = 0;
    let lastComma = -1;
    for (let at = 0; at < part.length; at++) {
      const code = part.charCodeAt(at);
      if (this.#inString) {
        this.#inString = this.#escaped || code !== QUOTE;
        this.#escaped = !this.#escaped && code === BACKSLASH;
        // Skip to the next quote or backslash. A long page is mostly hex strings, which a regex scans far faster than
        // this loop.
        if (this.#inString && !this.#escaped) at = lastPlainAfter(part, at);
      } else if (code === QUOTE) {
        this.#inString = true;
      } else if (code === COMMA) {
        if (this.#depth === 2 && this.#pending !== undefined) lastComma = at;
      } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
        if (this.#depth++ !== 1 || code !== OPEN_LIST) continue;
        this.rest += part.slice(start, at + 1);
        start = at + 1;
        if (this.#opensTargetArray()) this.#pending = '';
      } else if ((code === CLOSE_LIST || code === CLOSE_OBJECT) && --this.#depth === 1 && this.#pending !== undefined) {
        items = this.#pending + part.slice(start, at);
        [this.#pending, start, lastComma] = [undefined, at, -1];
      }
    }

    if (this.#pending === undefined) this.rest += part.slice(start);
    else if (lastComma < 0) this.#pending += part.slice(start);
    else [items, this.#pending] = [this.#pending + part.slice(start, lastComma), part.slice(lastComma + 1)];
    return `[${items}]`;
  }

  /** Whether the `[` that was just read opens the array to extract. Checks the property name that precedes it. */
  #opensTargetArray(): boolean {
    const name = this.rest.slice(0, -1).trimEnd().slice(0, -1).trimEnd();
    return name.endsWith(this.#name) && name.at(-this.#name.length - 1) !== '\\';
  }
}
