import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { startNode, WHALE, word } from './node.js';

/** Goes round a loop 150,000 times, and then returns slot 0. */
const SLOW_READ = '0x620249f05b600190038060045760005460005260206000f3';

describe('a long call on the devnet', () => {
  const own = cleanup();

  it('lets calls and transactions pass, and ends on the state that it began on, before a revert', async () => {
    const node = own(await startNode());
    await node.call('anvil_setCode', WHALE, SLOW_READ);
    const snapshot = await node.call('evm_snapshot');
    await node.call('anvil_setStorageAt', WHALE, '0x0', word(7));
    await node.transact({ to: node.bob });

    const ended = [];
    const noting = (name, work) => work.finally(() => ended.push(name));
    const long = noting('long', node.call('eth_call', { to: WHALE }));
    await node.call('eth_blockNumber');
    await noting('short', node.call('eth_call', { data: '0x00' }));
    await noting('send', node.submit({ to: node.bob, gas: '0x5208' }));
    await node.call('evm_revert', snapshot);
    expect([await long, ended]).to.eql([word(7), ['short', 'send', 'long']]);
  });
});
