// Minimal DOM types and helpers for the pages. TypeScript's built-in DOM types are not used because they are global, so
// they would let server code refer to `document` without a compile error.

export interface Element {
  textContent: string;
  className: string;
  hidden: boolean;
  value: string;
  /** Whether a `<dialog>` is open. Only dialogs have this property, `showModal` and `close`. */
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
  /** The EIP-1193 provider that a browser wallet injects, if one is installed. */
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

/**
 * Sets an element's attributes and content. Strings are inserted as text and never parsed as HTML, so data from the API
 * cannot inject markup.
 */
export function fill(element: Element, attributes: Attributes, content: Content): Element {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  if (typeof content === 'string') element.textContent = content;
  else element.replaceChildren(...content);
  return element;
}

/**
 * Updates the children of `parent`. If their number is the same, only the children that differ are replaced, so the
 * others keep their scroll position and screen readers do not announce them again.
 */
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
