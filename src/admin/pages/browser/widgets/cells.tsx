import type { VNode } from 'preact';
import { href } from '../shell/route.js';
import { utc } from './figures.js';

export function Pill({ tone, children }: { tone: string; children: string }): VNode {
  return <span class={`pill ${tone}`}>{children}</span>;
}

/** Renders a link to a view. `bdi` keeps a right-to-left name from reordering the text around it. */
export function Link({ to, children }: { to: string[]; children: string }): VNode {
  return (
    <a href={href(to)} class={children.startsWith('0x') ? 'mono' : undefined}>
      <bdi>{children}</bdi>
    </a>
  );
}

type ItemView = 'senders' | 'ips' | 'plans' | 'keys' | 'transactions';

/**
 * Renders a link whose text is a hash, an address or another identifier. In a table the text ends in an ellipsis, but
 * only CSS shortens it, so copying still gives the full text.
 */
export function IdLink({ view, id }: { view: ItemView; id: string }): VNode {
  return (
    <a class="clip mono" href={href([view, id])} title={id}>
      {id}
    </a>
  );
}

/** Renders a UTC date and time. In a narrow card, the time goes on a second line. */
export function Timestamp({ time }: { time: string }): VNode {
  return (
    <time dateTime={time}>
      <span>{utc(time, 'day')}</span> <span>{utc(time, 'second')}</span>
    </time>
  );
}

/** Draws a fraction from 0 to 1 as a horizontal bar. */
export function Bar({ part, tone }: { part: number; tone: string }): VNode {
  return (
    <svg class={`bar ${tone}`} role="img" aria-label={`${Math.floor(part * 100)}%`}>
      <rect width={`${part * 100}%`} height="100%" />
    </svg>
  );
}
