import { expect } from 'chai';
import { loadConfig } from '../../src/config/load-config.js';
import { startDevNode } from '../../src/index.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { sign } from '../support/wallet.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { connect, request } from './websocket-client.js';

const ADMIN_API_KEY = 'an-admin-key-for-tests';
const CHAIN_ID = request(1, 'eth_chainId');
const DAPP = 'https://dapp.example';
const STRANGER = 'https://evil.example';

const originsOf = (CORS_ALLOWED_ORIGINS) => loadConfig({ CORS_ALLOWED_ORIGINS }).CORS_ALLOWED_ORIGINS;
const corsHeadersOf = ({ headers }) => Object.keys(headers).filter((name) => name.startsWith('access-control-'));
const preflight = (client, origin) =>
  client.http('/', {
    method: 'OPTIONS',
    headers: {
      origin,
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'content-type,traceparent,tracestate',
    },
  });

/** Gives the chain id that a WebSocket from this origin receives, or the error of its handshake. */
async function overWebSocket(url, origin) {
  try {
    const client = await connect(url, { headers: origin === undefined ? {} : { origin } });
    return await client.call('eth_chainId').finally(() => client.close());
  } catch (error) {
    return error.message;
  }
}

describe('CORS_ALLOWED_ORIGINS', () => {
  describe('as an operator types it', () => {
    for (const [typed, origins] of [
      [undefined, ['*']],
      ['', ['*']],
      ['[]', []],
      ['https://dapp.example/', [DAPP]],
      ['HTTPS://Dapp.Example', [DAPP]],
      ['https://dapp.example:443, http://dapp.example:80', [DAPP, 'http://dapp.example']],
      ['https://dapp.example:80', ['https://dapp.example:80']],
      ['["https://dapp.example", "NULL"]', [DAPP, 'null']],
      ['https://*.Bücher.example', ['https://*.xn--bcher-kva.example']],
      ['http://localhost:*,http://[0:0::1]:3000', ['http://localhost:*', 'http://[::1]:3000']],
      ['moz-extension://*,capacitor://localhost', ['moz-extension://*', 'capacitor://localhost']],
    ]) {
      it(`reads ${JSON.stringify(typed)}`, () => expect(originsOf(typed)).to.eql(origins));
    }

    for (const typed of [
      'dapp.example',
      'localhost:3000',
      '*.dapp.example',
      'https://dapp.example/app',
      'https://dapp.example?a',
      'https://user@dapp.example',
      'https://dapp.example:99999',
      'https://*dapp.example',
      'https://app.*.example',
      'https://.dapp.example',
      'https://dapp.example https://other.example',
      'https://dapp.example;https://other.example',
      'wss://dapp.example',
      'file://',
    ]) {
      it(`refuses ${typed}`, () => {
        expect(() => originsOf(typed)).to.throw(/CORS_ALLOWED_ORIGINS.* must be a web page's origin without a path/);
      });
    }
  });

  describe('on a running relay', () => {
    const own = cleanup(after);
    let devnet, relay, open;

    before(async () => {
      devnet = own(await startDevnet());
      open = own(await startRelay(devnet));
      relay = own(
        await startRelay(devnet, {
          CORS_ALLOWED_ORIGINS: 'https://Dapp.example/, https://*.wallet.example, http://localhost:*',
          RPC_WS_ENABLED: 'true',
          WEB_SOCKET_PORT: '0',
          RATE_LIMIT_DISABLED: 'false',
          TIER_3_RATE_LIMIT: '0',
          USE_ASYNC_TX_PROCESSING: 'false',
          ADMIN_API_KEY,
        }),
      );
    });

    async function outcomes(origin) {
      const [asked, posted] = [await preflight(relay, origin), await relay.post(CHAIN_ID, { origin })];
      return {
        preflight: [asked.status, asked.headers['access-control-allow-origin'], asked.headers.vary],
        post: [posted.status, posted.headers['access-control-allow-origin'], posted.headers.vary],
        sharedPort: await overWebSocket(relay.url, origin),
        ownPort: await overWebSocket(relay.webSocketUrl, origin),
      };
    }

    for (const origin of [DAPP, 'https://a.wallet.example', 'https://a.b.wallet.example', 'http://localhost:5173']) {
      it(`serves ${origin}`, async () => {
        expect(await outcomes(origin)).to.eql({
          preflight: [204, origin, 'Origin'],
          post: [200, origin, 'Origin'],
          sharedPort: '0x12a',
          ownPort: '0x12a',
        });
      });
    }

    for (const origin of [
      STRANGER,
      'null',
      '*',
      'http://dapp.example',
      'https://dapp.example:8443',
      'https://app.dapp.example',
      'https://dapp.example.evil.example',
      'https://dappxexample',
      'https://wallet.example',
      'https://evilwallet.example',
      'https://evil.example/.wallet.example',
      'http://localhost.evil.example',
      `${DAPP}, ${STRANGER}`,
    ]) {
      it(`refuses ${origin}`, async () => {
        expect(await outcomes(origin)).to.eql({
          preflight: [403, undefined, 'Origin'],
          post: [403, undefined, 'Origin'],
          sharedPort: 'Unexpected server response: 403',
          ownPort: 'Unexpected server response: 403',
        });
      });
    }

    it('does not run a POST that a browser sends without a preflight', async () => {
      const [sender, recipient] = devnet.accounts;
      const send = request(1, 'eth_sendRawTransaction', sign(sender, { to: recipient.address }).raw);
      const refused = await relay.post(send, { origin: STRANGER, 'content-type': 'text/plain' });
      expect(refused.json.error).to.eql({
        code: -32000,
        message: 'the origin https://evil.example is not in CORS_ALLOWED_ORIGINS',
      });
      expect(corsHeadersOf(refused)).to.eql([]);
      expect(devnet.controls.nodes[0].submissions()).to.eql([]);

      await relay.post(send, { origin: DAPP, 'content-type': 'text/plain' });
      expect(devnet.controls.chain.nonceOf(sender.address)).to.equal(1n);
    });

    it('serves programs that send no origin, and tells caches that the origin matters', async () => {
      expect(await overWebSocket(relay.url)).to.equal('0x12a');
      for (const reply of [await relay.post(CHAIN_ID), await relay.http('/openrpc'), await open.http('/openrpc')]) {
        expect(reply.status).to.equal(200);
        expect(reply.headers.vary).to.equal('Origin');
        expect(corsHeadersOf(reply)).to.eql([]);
      }
    });

    it('lets a page send traceparent', async () => {
      for (const client of [relay, open]) {
        const { headers } = await preflight(client, DAPP);
        expect(headers['access-control-allow-headers']).to.equal('content-type,traceparent,tracestate');
      }
    });

    it('lets a page read errors, and their Retry-After', async () => {
      const origin = DAPP;
      const replies = {
        400: await relay.post('{', { origin }),
        401: await relay.post(CHAIN_ID, { origin, 'x-api-key': 'unknown' }),
        404: await relay.http('/nothing', { headers: { origin } }),
        405: await relay.http('/', { headers: { origin } }),
        413: await relay.post('x'.repeat(2 ** 20 + 1), { origin }),
        429: await relay.post(request(1, 'net_version'), { origin }),
      };
      for (const [status, reply] of Object.entries(replies)) {
        expect(reply.status).to.equal(Number(status));
        expect(reply.headers['access-control-allow-origin'], status).to.equal(DAPP);
      }
      expect(replies[429].headers).to.have.property('retry-after');
      expect(replies[429].headers['access-control-expose-headers'].split(',')).to.include('Retry-After');
    });

    it("leaves the admin API to the relay's own page, whatever the list says", async () => {
      const authorization = `Bearer ${ADMIN_API_KEY}`;
      for (const origin of [relay.url, DAPP]) {
        const options = { method: 'POST', body: { owner: 'a partner' }, headers: { origin, authorization } };
        const reply = await relay.http('/admin/keys', options);
        expect(reply.status).to.equal(201);
        expect(corsHeadersOf(reply)).to.eql([]);
      }
    });

    it('serves every origin by default', async () => {
      for (const origin of [STRANGER, 'null']) {
        expect((await open.post(CHAIN_ID, { origin })).headers['access-control-allow-origin']).to.equal('*');
        expect(await overWebSocket(open.url, origin)).to.equal('0x12a');
      }
    });

    it('applies to the development node, and allows null if it is listed', async () => {
      const node = own(await startDevNode({ settings: { CORS_ALLOWED_ORIGINS: 'null' } }));
      const client = own(rpcClient(node.url));
      expect((await client.post(CHAIN_ID, { origin: 'null' })).headers['access-control-allow-origin']).to.equal('null');
      expect((await client.post(request(1, 'evm_mine'), { origin: STRANGER })).status).to.equal(403);
      expect(await overWebSocket(node.url, STRANGER)).to.equal('Unexpected server response: 403');
    });
  });
});
