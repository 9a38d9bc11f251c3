import { html, svg, type Content, type Element } from './dom.js';

export function card(
  { title, note, size = '' }: { title: string; note: string; size?: string },
  ...content: Element[]
): Element {
  return html('section', `card ${size}`, [html('h2', '', title), html('p', 'note', note), ...content], {
    'aria-label': title,
  });
}

/** A heading that starts with `>` is that of a column of figures. */
export function table(headings: string[], rows: Content[][], whenEmpty: string): Element {
  if (rows.length === 0) return html('p', 'empty', whenEmpty);
  const line = (tag: string, cells: Content[]): Element =>
    html(
      'tr',
      '',
      cells.map((cell, index) => html(tag, headings[index]?.startsWith('>') ? 'right' : '', cell)),
    );
  const head = line(
    'th',
    headings.map((heading) => heading.replace(/^>/, '')),
  );
  return html('table', '', [
    html('thead', '', [head]),
    html(
      'tbody',
      '',
      rows.map((row) => line('td', row)),
    ),
  ]);
}

export function pill(text: string, tone = text): Element[] {
  return [html('span', `pill ${tone}`, text)];
}

/** Cut short by the style alone, so that a copy has all of it. */
export function clipped(text: string, classes = ''): Element[] {
  return [html('span', `clip ${classes}`, text, { title: text })];
}

export function bar(part: number, tone: string): Element[] {
  return [
    svg('svg', { class: `bar ${tone}`, width: 60, 'aria-hidden': 'true' }, [
      svg('rect', { width: `${part * 100}%`, height: '100%' }),
    ]),
  ];
}
