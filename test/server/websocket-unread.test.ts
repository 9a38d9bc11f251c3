import { expect } from 'chai';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { socketFixture } from './websocket-client.js';

/** Init code that logs 65,536 zero bytes: PUSH3 0x010000, PUSH1 0, LOG0. That is 131 kB of JSON. */
const LARGE_LOG = '0x620100006000a0';

describe('WebSocket clients that do not read', () => {
  const fixture = socketFixture();
  const drops = () => fixture.relay.logs.filter(({ msg }) => msg === 'Dropped a WebSocket client that does not read');
  beforeEach(() => fixture.relay.logs.splice(0));

  async function stalled(subscriptions) {
    const client = await fixture.open();
    await Promise.all(Array.from({ length: subscriptions }, () => client.subscribe('logs')));
    client.socket.pause();
    return client;
  }

  async function emitToAReader(count) {
    const { chain } = fixture.devnet.controls;
    const reader = await fixture.open();
    const id = await reader.subscribe('logs');
    for (let left = count; left > 0; left--) {
      await chain.submitEthereum(sign(chain.createAccount(), { data: LARGE_LOG, gasLimit: 1_000_000 }).raw);
    }
    await reader.untilEvents(id, count);
  }

  it('are dropped at 32 MiB, while others are served', async () => {
    const client = await stalled(100);
    await emitToAReader(4);
    expect(drops()).to.have.length(1);
    expect(drops()[0].unsentBytes).to.be.within(32 * 2 ** 20, 33 * 2 ** 20);
    client.socket.resume();
    expect((await client.closed).code).to.equal(1006);
  });

  it('are dropped sooner when together they hold too much', async () => {
    await Promise.all(Array.from({ length: 8 }, () => stalled(100)));
    await emitToAReader(2);
    await until(() => drops().length > 0);
    expect(drops()).to.have.length.below(8);
    for (const { unsentBytes } of drops()) expect(unsentBytes).to.be.below(32 * 2 ** 20);
  });
});
