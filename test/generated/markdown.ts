export const code = (text) => `\`${text}\``;

/** Plain text, with settings' names, methods, URLs and JSON as code, and nothing else read as Markdown. */
export function prose(text) {
  const literal = /([A-Z][A-Z\d]*(?:_[A-Z\d]+)+|\b[a-z\d]+_\w*|[[{].*[\]}]|[\w+]+:\/\/[\w:,/]*\w|\*)/;
  const parts = text.split(literal);
  return parts.map((part, index) => (index % 2 ? code(part) : part.replace(/[<_[\\`]/g, '\\$&'))).join('');
}

export function table(heads, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [heads, heads.map(() => '---'), ...rows].map(line).join('\n');
}
