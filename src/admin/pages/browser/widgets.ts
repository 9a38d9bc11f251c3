import { html, svg, type Content, type Element } from './dom.js';
import { utc } from './figures.js';

export function card(
  { title, note, size = '' }: { title: string; note: string; size?: string },
  ...content: Element[]
): Element {
  return html('section', `card ${size}`, [html('h2', '', title), html('p', 'note', note), ...content], {
    'aria-label': title,
  });
}

/**
 * Renders a table, or the `whenEmpty` text if there are no rows. A heading that starts with `>` right-aligns its
 * column, for numbers. A heading that ends with `?` hides its column on narrow screens.
 */
export function table(headings: string[], rows: Content[][], whenEmpty: string): Element {
  if (rows.length === 0) return html('p', 'empty', whenEmpty);
  const classes = headings.map((name) => `${name.startsWith('>') ? 'right' : ''} ${name.endsWith('?') ? 'extra' : ''}`);
  const line = (tag: string, cells: Content[]): Element =>
    html(
      'tr',
      '',
      cells.map((cell, index) => html(tag, classes[index] ?? '', cell)),
    );
  const head = line(
    'th',
    headings.map((heading) => heading.replace(/^>|\?$/g, '')),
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

/** Renders text that is truncated with an ellipsis. Only CSS truncates it, so copying still gives the full text. */
export function clipped(text: string, classes = ''): Element[] {
  return [html('span', `clip ${classes}`, text, { title: text })];
}

/** Renders a link that opens the plan dialog for `who`, which is an EVM address, an IP or a plan id. */
export function link(who: string, text: string, classes = ''): Element[] {
  return [html('button', `link clip ${classes}`, text, { type: 'button', title: text, 'data-who': who })];
}

/** Renders a UTC date and time. The date is hidden on narrow screens. */
export function timestamp(time: string): Element[] {
  return [html('span', 'extra', `${utc(time, 'day')} `), html('span', '', utc(time, 'second'))];
}

/** Renders a list of names and values, leaving out the entries that have no value. */
export function factList(facts: [name: string, value: string | undefined][]): Element {
  const items = facts.flatMap(([name, value]) => (value ? [html('dt', '', name), html('dd', '', value)] : []));
  return html('dl', '', items);
}

export function bar(part: number, tone: string): Element[] {
  return [
    svg('svg', { class: `bar ${tone}`, width: 60, 'aria-hidden': 'true' }, [
      svg('rect', { width: `${part * 100}%`, height: '100%' }),
    ]),
  ];
}
