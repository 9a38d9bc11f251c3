import { once } from 'node:events';
import { expect } from 'chai';
import { WebSocket } from 'ws';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { sign, stranger } from '../support/wallet.js';

const REVERTS = { data: '0x60006000fd' };

describe('the outcome of calls', () => {
  const own = cleanup(after);
  let devnet, relay;
  before(async () => {
    devnet = own(await startDevnet());
    relay = own(await startRelay(devnet, { ON_VALID_JSON_RPC_HTTP_RESPONSE_STATUS_CODE: 400 }));
  });

  async function overSocket(method, ...params) {
    const socket = new WebSocket(relay.url.replace('http', 'ws'));
    await once(socket, 'open');
    socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }));
    await once(socket, 'message');
    socket.close();
  }

  it("is counted on both transports, with users' errors apart from the relay's", async () => {
    const to = devnet.accounts[0].address;
    for (const [index, send] of [relay.send, overSocket].entries()) {
      await send('eth_chainId');
      await send('eth_call', REVERTS);
      await send('eth_getBalance', 'nobody');
      await send('eth_sendRawTransaction', sign(devnet.accounts[1 + index], { to }).raw);
      await send('eth_sendRawTransaction', sign(stranger(), { to }).raw);

      const unlucky = stranger();
      devnet.controls.mirror.inject({ status: 403, path: unlucky.address, count: Infinity });
      await send('eth_getBalance', unlucky.address, 'latest');
      await send('eth_sendRawTransaction', sign(unlucky, { to }).raw);
    }
    for (const [type, expected] of Object.entries({
      read: { ok: 2, user_error: 4, failed: 2 },
      send: { ok: 2, user_error: 2, failed: 2 },
    })) {
      for (const [result, count] of Object.entries(expected)) {
        expect(await relay.metric('rpc_relay_calls_total', { type, result }), `${type} ${result}`).to.equal(count);
      }
    }
  });

  it('has HTTP status 200 for a revert, whatever status is set for errors', async () => {
    const post = (method, ...params) => relay.post({ jsonrpc: '2.0', id: 1, method, params });
    for (const method of ['eth_call', 'eth_estimateGas']) {
      const { status, json } = await post(method, REVERTS);
      expect({ status, code: json.error.code }, method).to.eql({ status: 200, code: 3 });
    }
    expect((await post('eth_getBalance', 'nobody')).status).to.equal(400);
  });
});
