import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { ADMIN_KEY } from '../../traffic/relays.js';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

export const DESKTOP = { width: 1320, height: 800 };
export const PHONE = { width: 390, height: 800 };

export function launchChromium() {
  const places = process.env.PATH.split(delimiter).flatMap((folder) =>
    ['chromium', 'chromium-browser'].map((name) => join(folder, name)),
  );
  const executablePath = places.find(existsSync);
  if (!executablePath) throw new Error('These tests need chromium on PATH');
  return chromium.launch({ executablePath, args: QUIET });
}

/** Presses Tab until `target` has the focus. Fails if the keyboard cannot reach it. */
async function tabTo(page, target) {
  const element = await target.elementHandle();
  for (let presses = 0; presses < 150; presses++) {
    const position = await element.evaluate((wanted) => {
      const focused = wanted.ownerDocument.activeElement;
      if (wanted === focused) return 'here';
      return focused.compareDocumentPosition(wanted) & wanted.DOCUMENT_POSITION_PRECEDING ? 'behind' : 'ahead';
    });
    if (position === 'here') return;
    await page.keyboard.press(position === 'behind' ? 'Shift+Tab' : 'Tab');
  }
  throw new Error(`The keyboard cannot reach ${target}`);
}

const withMouse = {
  activate: (page, target) => target.click(),
  enter: (page, target, text) => target.fill(text),
  choose: (page, target, label) => target.selectOption({ label }),
};

const withKeyboard = {
  async activate(page, target) {
    await tabTo(page, target);
    await page.keyboard.press('Enter');
  },
  async enter(page, target, text) {
    await tabTo(page, target);
    await page.keyboard.press('ControlOrMeta+A');
    await page.keyboard.insertText(text);
  },
  async choose(page, target, label) {
    await tabTo(page, target);
    // Type only the first word, because a space would open the list.
    await page.keyboard.type(label.split(' ')[0]);
  },
};

/** Opens a URL in a new browser window, and returns what an operator can do and see there. */
export async function visit(browser, url, { viewport = DESKTOP, keyboard = false, initScript = '' } = {}) {
  const context = await browser.newContext({ viewport });
  const page = await context.newPage();
  page.setDefaultTimeout(20_000);
  const input = keyboard ? withKeyboard : withMouse;
  const errors = [];
  const requests = [];
  page.on('pageerror', ({ message }) => errors.push(message));
  page.on('console', (message) => {
    // Chromium logs every HTTP error, including the ones that the page expects and handles.
    if (message.type() === 'error' && !message.text().startsWith('Failed to load resource'))
      errors.push(message.text());
  });
  page.on('request', (request) => requests.push(request.url()));
  if (initScript) await page.addInitScript(initScript);
  await page.goto(url);

  const region = (name) => page.getByRole('region', { name, exact: true });
  const loaded = () => page.locator('.loading').first().waitFor({ state: 'detached' });
  const press = (name, within = page) => input.activate(page, within.getByRole('button', { name, exact: true }));
  const fill = (label, text, within = page) => input.enter(page, within.getByLabel(label, { exact: true }), text);

  return {
    page,
    /** Uncaught exceptions, and violations of the content security policy. */
    errors,
    requests,
    region,
    loaded,
    press,
    fill,
    close: () => context.close(),
    choose: (label, option) => input.choose(page, page.getByLabel(label, { exact: true }), option),
    follow: (name, within = page) => input.activate(page, within.getByRole('link', { name, exact: true }).first()),
    sees: (text, within = page) => within.getByText(text).first().waitFor(),
    heading: (name) => page.getByRole('heading', { level: 1, name, exact: true }).waitFor(),

    async unlock(key = ADMIN_KEY) {
      await fill('Admin key', key);
      await press('Open');
    },
    async search(text) {
      await input.enter(page, page.getByRole('searchbox'), text);
      await page.keyboard.press('Enter');
    },
    /** Returns a card's text, once the view has loaded. */
    async card(name) {
      await region(name).waitFor();
      await loaded();
      return region(name).innerText();
    },
    /** Opens an action's dialog, fills in the fields, and confirms. */
    async act(name, fields = {}, within = page) {
      await press(name, within);
      for (const [label, text] of Object.entries(fields)) await fill(label, text, page.getByRole('dialog'));
      await press('Confirm');
    },
    /** Presses a download button, and returns the file's name and text. */
    async download(name) {
      const [file] = await Promise.all([page.waitForEvent('download'), press(name)]);
      return { name: file.suggestedFilename(), text: readFileSync(await file.path(), 'utf8') };
    },
    /** Makes the page read its data now instead of in five seconds, as it does when its tab becomes visible. */
    refresh: () => page.evaluate("document.dispatchEvent(new Event('visibilitychange'))"),
    /** Lists what would have to be scrolled sideways. */
    overflowing: () =>
      page.evaluate(`[...document.querySelectorAll('html, .card')]
        .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.ariaLabel ?? box.tagName)`),
    /** Lists the page's violations of WCAG 2.1 A and AA, or of only the given axe rules. */
    async violations(rules?) {
      if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
      const runOnly = rules ?? ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa'];
      const options = JSON.stringify({ runOnly, resultTypes: ['violations'] });
      const violations = await page.evaluate(`axe.run(${options}).then((results) => results.violations)`);
      return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
    },
    /** Saves a screenshot if SCREENSHOTS names a folder. */
    async shoot(name) {
      if (!process.env.SCREENSHOTS) return;
      const fullPage = !(await page.getByRole('dialog').isVisible());
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage });
    },
  };
}
