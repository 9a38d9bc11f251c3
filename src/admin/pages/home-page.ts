import type { Config } from '../../config/load-config.js';
import { networkName } from '../network-name.js';
import * as dom from './browser/dom.js';
import * as home from './browser/home.js';
import { buildPage, type Page } from './build-page.js';

const body = /* HTML */ `
  <main class="narrow">
    <h1><span class="mark">ℏ</span> hbar-relay</h1>
    <section class="card">
      <h2>An Ethereum JSON-RPC endpoint for Hedera</h2>
      <p>To use it from a wallet, choose “Add a network” in the wallet's settings and enter:</p>
      <dl>
        <dt>Network name</dt>
        <dd id="name"></dd>
        <dt>RPC URL</dt>
        <dd id="url"></dd>
        <dt>Chain id</dt>
        <dd id="chain"></dd>
        <dt>Currency symbol</dt>
        <dd>HBAR</dd>
        <dt>Decimals</dt>
        <dd>18</dd>
      </dl>
      <button id="add" hidden>Add to my wallet</button>
      <p id="outcome" role="status"></p>
      <p class="note">Programs POST to the same URL. <a href="openrpc">The methods</a> are described in OpenRPC.</p>
      <noscript>This page needs JavaScript.</noscript>
    </section>
  </main>
`;

/** Builds the page served at `/`, which shows the settings for adding this network to a wallet. */
export function homePage({ CHAIN_ID: chainId, API_KEY_REQUIRED: needsKey }: Config): Page {
  const network = { name: networkName(chainId), chainId, needsKey };
  return buildPage({
    title: 'hbar-relay',
    body,
    modules: [dom, home],
    start: `${home.startHome.name}(${JSON.stringify(network)});`,
  });
}
