const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,[]{}');

const PLAIN_TEXT = /[^"\\]*/y;

/** The last position of those after `at` that are neither a quote nor a backslash, or else `at`. */
function lastPlainAfter(text: string, at: number): number {
  PLAIN_TEXT.lastIndex = at + 1;
  PLAIN_TEXT.test(text);
  return PLAIN_TEXT.lastIndex - 1;
}

/**
 * Cuts one list out of a JSON object that arrives in parts, so that its items can be parsed a few at a time. It only
 * finds where to cut: what is not JSON fails when the pieces are parsed.
 */
export class ListSplitter {
  /** The object so far, with the list left empty. */
  rest = '';
  readonly #name: string;
  /** The start of an item that has not ended yet. Undefined outside the list. */
  #pending?: string;
  #depth = 0;
  #inString = false;
  #escaped = false;

  constructor(member: string) {
    this.#name = JSON.stringify(member);
  }

  /** Gives the items that this part completes, as the text of a list. */
  add(part: string): string {
    let items = '';
    let start = 0;
    let lastComma = -1;
    for (let at = 0; at < part.length; at++) {
      const code = part.charCodeAt(at);
      if (this.#inString) {
        this.#inString = this.#escaped || code !== QUOTE;
        this.#escaped = !this.#escaped && code === BACKSLASH;
        // Nearly all of a long page is hex, which a search passes far faster than this loop.
        if (this.#inString && !this.#escaped) at = lastPlainAfter(part, at);
      } else if (code === QUOTE) {
        this.#inString = true;
      } else if (code === COMMA) {
        if (this.#depth === 2 && this.#pending !== undefined) lastComma = at;
      } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
        if (this.#depth++ !== 1 || code !== OPEN_LIST) continue;
        this.rest += part.slice(start, at + 1);
        start = at + 1;
        if (this.#justNamed()) this.#pending = '';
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

  /** Whether the list that `rest` has just opened is the wanted one. */
  #justNamed(): boolean {
    const name = this.rest.slice(0, -1).trimEnd().slice(0, -1).trimEnd();
    return name.endsWith(this.#name) && name.at(-this.#name.length - 1) !== '\\';
  }
}
