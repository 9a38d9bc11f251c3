/**
 * Spells out what a terminal would obey rather than show: escape sequences, line breaks and changes of direction. The
 * spelling is JSON's, so a line of JSON keeps its meaning.
 */
export function harmless(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
