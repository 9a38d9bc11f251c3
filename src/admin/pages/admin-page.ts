import * as api from './browser/api.js';
import * as budgetCards from './browser/budget-cards.js';
import * as charts from './browser/charts.js';
import * as dashboard from './browser/dashboard.js';
import * as dom from './browser/dom.js';
import * as figures from './browser/figures.js';
import * as planActions from './browser/plan-actions.js';
import * as planDialog from './browser/plan-dialog.js';
import * as statusCards from './browser/status-cards.js';
import * as upstreamCards from './browser/upstream-cards.js';
import * as widgets from './browser/widgets.js';
import { buildPage } from './build-page.js';

// The admin key input deliberately has no `name` attribute. If the browser ever submitted the form itself, a named
// input would put the key in the URL.
const body = /* HTML */ `
  <main id="lock" class="narrow">
    <h1><span class="mark">ℏ</span> hbar-relay</h1>
    <form id="unlock" class="card">
      <label for="key">Admin key</label>
      <input id="key" type="password" autocomplete="off" required autofocus />
      <button>Open</button>
      <p id="lock-problem" class="bad" role="alert"></p>
      <p class="note">This is the relay's ADMIN_API_KEY. The page keeps it in memory, and forgets it when you leave.</p>
      <noscript>This page needs JavaScript.</noscript>
    </form>
  </main>
  <main id="dashboard" hidden>
    <header>
      <h1><span class="mark">ℏ</span> hbar-relay</h1>
      <span id="about" class="note"></span>
      <form id="find" role="search">
        <input
          id="who"
          aria-label="Find a plan"
          placeholder="Find an address, IP or plan id"
          autocomplete="off"
          required
        />
      </form>
      <button id="close" class="quiet">Lock</button>
    </header>
    <div id="notices" role="status"></div>
    <div id="cards" class="grid"></div>
    <dialog id="plan" class="card" aria-label="Plan"></dialog>
  </main>
`;

export const adminPage = buildPage({
  title: 'hbar-relay admin',
  body,
  modules: [
    dom,
    api,
    figures,
    widgets,
    charts,
    budgetCards,
    statusCards,
    upstreamCards,
    planActions,
    planDialog,
    dashboard,
  ],
  start: `${dashboard.startDashboard.name}();`,
});
