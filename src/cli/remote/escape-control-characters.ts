/**
 * Escapes the characters that a terminal would interpret instead of display: control characters, line breaks and
 * bidirectional text controls. They are written as `\uXXXX`, so an escaped line of JSON still has the same meaning.
 */
export function escapeControlCharacters(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
