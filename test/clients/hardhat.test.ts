import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { stranger } from '../support/wallet.js';
import { startNetwork } from './support/network.js';
import { openWorkspace } from './support/workspace.js';

describe('Hardhat 2', function () {
  this.timeout(120_000);
  const own = cleanup();

  it('pays a new address, deploys, calls, hears of an event and decodes reverts', async () => {
    const network = own(await startNetwork());
    const workspace = own(await openWorkspace('hardhat'));
    const printed = await workspace.run('hardhat', ['run', 'scripts/tour.cjs', '--network', 'relay'], {
      RELAY_URL: network.url,
      PRIVATE_KEY: network.account().privateKey,
      FRIEND: stranger().address,
    });
    expect(JSON.parse(printed.split('\n').at(-1))).to.eql({
      balance: '1.5',
      tokens: 300,
      heard: 300,
      customError: 'InsufficientBalance',
      reason: 'execution reverted: allowance too low',
    });
  });
});
