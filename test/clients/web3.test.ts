import { expect } from 'chai';
import { Web3 } from 'web3';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { stranger } from '../support/wallet.js';
import { startNetwork, Token } from './support/network.js';

for (const transport of ['HTTP', 'WebSocket']) {
  describe(`web3.js over ${transport}`, () => {
    const own = cleanup(after);
    const { address: friend } = stranger();
    let web3, from, token;

    before(async () => {
      const network = own(await startNetwork());
      web3 = new Web3(transport === 'HTTP' ? network.url : network.wsUrl);
      if (transport === 'WebSocket') own({ close: () => web3.provider.disconnect() });
      [{ address: from }] = web3.eth.accounts.wallet.add(network.account().privateKey);
      token = await new web3.eth.Contract(Token.abi).deploy({ data: Token.bytecode, arguments: [1000] }).send({ from });
    });

    it('deploys, calls and reads events', async () => {
      const receipt = await token.methods.transfer(friend, 300).send({ from });
      expect(receipt.events.Transfer.returnValues.value).to.equal(300n);
      expect(await token.methods.balanceOf(friend).call()).to.equal(300n);
      const events = await token.getPastEvents('Transfer', { fromBlock: 0 });
      expect(events.map(({ returnValues }) => returnValues.value)).to.eql([1000n, 300n]);
    });

    it('pays a new address, with each type of transaction', async () => {
      const value = BigInt(web3.utils.toWei('1.5', 'ether'));
      for (const type of [0n, 1n, 2n]) {
        const { address: to } = stranger();
        const receipt = await web3.eth.sendTransaction({ type, from, to, value });
        expect([receipt.type, await web3.eth.getBalance(to)]).to.eql([type, value]);
      }
    });

    it('decodes reverts', async () => {
      const thrown = (error) => error;
      const custom = await token.methods.transfer(friend, 5000).call({ from }).catch(thrown);
      expect([custom.cause.errorName, custom.cause.errorArgs.required]).to.eql(['InsufficientBalance', 5000n]);
      const required = await token.methods.transferFrom(friend, from, 1).send({ from }).catch(thrown);
      expect(required.cause.message).to.equal('execution reverted: allowance too low');
    });

    if (transport === 'WebSocket') {
      it('hears of events and blocks', async () => {
        const [values, blocks] = [[], []];
        const { address: to } = stranger();
        const events = token.events.Transfer({ filter: { to } });
        events.on('data', ({ returnValues }) => values.push(returnValues.value));
        await until(() => events.id);
        const heads = await web3.eth.subscribe('newHeads');
        heads.on('data', ({ number }) => blocks.push(number));
        await token.methods.transfer(to, 1).send({ from });
        const { blockNumber } = await token.methods.transfer(to, 2).send({ from });
        await until(() => values.length >= 2 && blocks.includes(blockNumber));
        await Promise.all([events.unsubscribe(), heads.unsubscribe()]);
        expect(values).to.eql([1n, 2n]);
      });
    }
  });
}
