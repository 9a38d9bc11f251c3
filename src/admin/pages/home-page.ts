import type { Config } from '../../config/load-config.js';
import { networkName } from '../network-name.js';
import { buildPage, type Page } from './build-page.js';

const body = (chainId: number, needsKey: boolean): string => /* HTML */ `
  <main class="narrow" data-needs-key="${String(needsKey)}">
    <h1 class="brand"><span class="mark">ℏ</span> hbar-relay</h1>
    <section class="card">
      <h2>An Ethereum JSON-RPC endpoint for Hedera</h2>
      <p>To use it from a wallet, choose “Add a network” in the wallet's settings and enter:</p>
      <dl class="facts">
        <dt>Network name</dt>
        <dd id="name">${networkName(chainId)}</dd>
        <dt>RPC URL</dt>
        <dd id="url"></dd>
        <dt>Chain id</dt>
        <dd id="chain">${chainId}</dd>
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
  return buildPage({ title: 'hbar-relay', body: body(chainId, needsKey), script: 'home.js' });
}
