const [COMMA, BRACKET, BRACE] = Buffer.from(',[{');

/** The text, the strings parsed from it, and a cache key made of those. */
const COPIES = 3;
/** `{}` is two bytes as text, and about this much on the heap. */
const BYTES_PER_VALUE = 64;

/** An upper estimate, made without parsing, of what a JSON body holds and of the heap that it takes once parsed. */
export function measureBody(body: string): { values: number; heapBytes: number } {
  let [values, containers] = [1, 0];
  for (let at = 0; at < body.length; at++) {
    const code = body.charCodeAt(at);
    if (code === COMMA) values++;
    else if (code === BRACKET || code === BRACE) containers++;
  }
  return { values, heapBytes: COPIES * body.length + BYTES_PER_VALUE * (values + containers) };
}
