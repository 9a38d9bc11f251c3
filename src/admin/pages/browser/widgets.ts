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

/** A heading that starts with `>` is that of a column of figures. A phone leaves out one that ends with `?`. */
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

/** Cut short by the style alone, so that a copy has all of it. */
export function clipped(text: string, classes = ''): Element[] {
  return [html('span', `clip ${classes}`, text, { title: text })];
}

/** Opens the dialog for `who`: an address, an IP or a plan's id. */
export function link(who: string, text: string, classes = ''): Element[] {
  return [html('button', `link clip ${classes}`, text, { type: 'button', title: text, 'data-who': who })];
}

/** A phone shows only the time of day. */
export function moment(time: string): Element[] {
  return [html('span', 'extra', `${utc(time, 'day')} `), html('span', '', utc(time, 'second'))];
}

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
