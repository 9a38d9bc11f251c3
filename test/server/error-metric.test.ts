import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { connect, request } from './websocket-client.js';

describe('rpc_relay_method_errors_total', () => {
  const own = cleanup();

  it('counts the errors of both transports by method and code, and takes no label from the caller', async () => {
    const relay = own(await startRelay(own(await startDevnet())));
    const socket = own(await connect(relay.url));
    await relay.error('eth_getBalance', 'nobody');
    await socket.send('eth_getBalance', 'nobody');
    await relay.post([request(1, 'eth_getBalance'), request(2, 'eth_chainId'), request(3, 'made_up')]);
    await relay.post('hello');

    const { text } = await relay.http('/metrics');
    expect(text.match(/(?<=^rpc_relay_method_errors_total).*/gm)).to.have.members([
      '{method="eth_getBalance",code="-32602"} 3',
      '{method="unknown",code="-32601"} 1',
      '{method="unknown",code="-32700"} 1',
    ]);
  });
});
