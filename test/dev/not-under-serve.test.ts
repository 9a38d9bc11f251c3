import { expect } from 'chai';
import { devMethods } from '../../src/dev/wire-dev-chain.js';
import { createRelay, startDevnet } from '../../src/index.js';
import { cleanup } from '../support/cleanup.js';
import { settingsFor } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';

describe('the development methods under serve', () => {
  const own = cleanup();
  const names = devMethods({}).map(({ name }) => name);
  const networks = {
    'its embedded devnet': () => ({}),
    'another network': async () => settingsFor(own(await startDevnet())),
  };

  for (const [network, settings] of Object.entries(networks)) {
    it(`do not answer on ${network}`, async () => {
      const all = { SERVER_PORT: 0, LOG_LEVEL: 'silent', DEBUG_API_ENABLED: true, ...(await settings()) };
      const client = own(rpcClient(own(await createRelay(all)).url));
      expect(await client.call('eth_accounts')).to.eql([]);
      expect(await client.call('web3_clientVersion')).to.match(/^hbar-relay\//);
      expect(names).to.include.members(['evm_revert', 'hardhat_setBalance', 'eth_sendTransaction']);
      for (const name of names.filter((name) => !['eth_accounts', 'web3_clientVersion'].includes(name))) {
        expect((await client.error(name)).code, name).to.equal(-32601);
      }
    });
  }
});
