// TypeScript's own DOM types are global, and would let the server's code use `document`. These are all the pages need.

export interface Element {
  textContent: string;
  className: string;
  hidden: boolean;
  value: string;
  /** Of a dialog. */
  open: boolean;
  showModal(): void;
  close(): void;
  setAttribute(name: string, value: string): void;
  getAttribute(name: string): string | null;
  closest(selector: string): Element | null;
  replaceChildren(...children: Element[]): void;
  addEventListener(type: string, listener: (event: { target: Element; preventDefault(): void }) => void): void;
  focus(): void;
  children: ArrayLike<Element>;
  isEqualNode(other: Element): boolean;
  replaceWith(other: Element): void;
}

interface Window {
  document: {
    hidden: boolean;
    getElementById(id: string): Element;
    createElement(tag: string): Element;
    createElementNS(namespace: string, tag: string): Element;
  };
  location: { origin: string; pathname: string };
  getSelection(): { type: string } | null;
  addEventListener(type: string, listener: () => void): void;
  /** A wallet's provider, by EIP-1193. */
  ethereum?: { request(call: { method: string; params: unknown[] }): Promise<unknown> };
}

declare const window: Window;

export type Content = string | Element[];
type Attributes = Record<string, string | number>;

export function browser(): Window {
  return window;
}

export function byId(id: string): Element {
  return window.document.getElementById(id);
}

/** The only way in which data enters a page, and it is as text. */
export function fill(element: Element, attributes: Attributes, content: Content): Element {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  if (typeof content === 'string') element.textContent = content;
  else element.replaceChildren(...content);
  return element;
}

/** Leaves alone the children that have not changed, so that they stay scrolled and are not read out again. */
export function update(parent: Element, children: Element[]): void {
  if (parent.children.length !== children.length) parent.replaceChildren(...children);
  for (const [index, child] of children.entries()) {
    if (!parent.children[index]?.isEqualNode(child)) parent.children[index]?.replaceWith(child);
  }
}

export function html(tag: string, classes: string, content: Content, attributes: Attributes = {}): Element {
  return fill(window.document.createElement(tag), { class: classes, ...attributes }, content);
}

export function svg(tag: string, attributes: Attributes, content: Content = []): Element {
  return fill(window.document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, content);
}
