import { Fragment, type ComponentChildren, type VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Report } from '../api/use-report.js';

interface PageProps {
  title: string;
  /** Shown beside the title, for example a pill with the item's state. */
  badge?: ComponentChildren;
  note?: ComponentChildren;
  /** Buttons and links that act on the whole view. */
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

/** The outermost element of every view. When it appears, it takes the focus, as a newly loaded page would. */
export function Page({ title, badge, note, actions, children }: PageProps): VNode {
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => {
    heading.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, []);
  useLayoutEffect(() => {
    document.title = `${title} · hbar-relay`;
  }, [title]);

  return (
    <>
      <div class="page-head">
        <div>
          <div class="title">
            <h1 ref={heading} tabIndex={-1}>
              {title}
            </h1>
            {badge}
          </div>
          {note && <p class="note">{note}</p>}
        </div>
        <div class="buttons">{actions}</div>
      </div>
      <div class="grid">{children}</div>
    </>
  );
}

interface CardProps {
  title: string;
  note?: ComponentChildren;
  /** How much of the row the card takes on a wide screen. */
  size?: 'third' | 'half' | 'two-thirds' | 'full';
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Card({ title, note, size = 'full', actions, children }: CardProps): VNode {
  return (
    <section class={`card ${size}`} aria-label={title}>
      <div class="card-head">
        <div>
          <h2>{title}</h2>
          {note && <p class="note">{note}</p>}
        </div>
        {actions && <div class="buttons">{actions}</div>}
      </div>
      {children}
    </section>
  );
}

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <p class="empty">{children}</p>;
}

/** Renders a report's data once it has loaded, and says so if the data is missing or out of date. */
export function Loaded<Data>(props: { report: Report<Data>; children: (data: Data) => ComponentChildren }): VNode {
  const { data, problem } = props.report;
  if (data === undefined) {
    return problem ? <Empty>Cannot show this: {problem}.</Empty> : <p class="empty loading">Loading…</p>;
  }
  return (
    <>
      {problem && <p class="note bad full">Out of date: {problem}.</p>}
      {props.children(data)}
    </>
  );
}

export type Fact = [name: string, value: ComponentChildren];

/** Renders a list of names and values, leaving out the entries that have no value. */
export function Facts({ facts }: { facts: Fact[] }): VNode {
  return (
    <dl class="facts">
      {facts
        .filter(([, value]) => value)
        .map(([name, value]) => (
          <Fragment key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </Fragment>
        ))}
    </dl>
  );
}

/** A row of links, of which one is current. */
export function Tabs({
  label,
  tabs,
}: {
  label: string;
  tabs: { text: string; url: string; current: boolean }[];
}): VNode {
  return (
    <div class="tabs" role="group" aria-label={label}>
      {tabs.map(({ text, url, current }) => (
        <a key={text} href={url} aria-current={current ? 'true' : undefined}>
          {text}
        </a>
      ))}
    </div>
  );
}
