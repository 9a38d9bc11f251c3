import { expect } from 'chai';
import { ContractFactory, parseEther } from 'ethers';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { stranger } from '../support/wallet.js';
import { ethersWallet } from './support/ethers-wallet.js';
import { startNetwork, Token } from './support/network.js';

for (const [transport, endpoint] of [
  ['HTTP', 'url'],
  ['WebSocket', 'wsUrl'],
]) {
  describe(`ethers over ${transport}`, () => {
    const own = cleanup(after);
    const { address: friend } = stranger();
    let provider, wallet, token;

    before(async () => {
      const network = own(await startNetwork());
      ({ provider, wallet } = own(ethersWallet(network[endpoint], network.account())));
      token = await (await new ContractFactory(Token.abi, Token.bytecode, wallet).deploy(1000n)).waitForDeployment();
    });

    it('deploys, calls and reads events', async () => {
      const receipt = await (await token.transfer(friend, 300n)).wait();
      expect(receipt.logs[0].args.value).to.equal(300n);
      expect(await token.balanceOf(friend)).to.equal(300n);
      expect(await token.balanceOf(friend, { blockTag: receipt.blockNumber - 1 })).to.equal(0n);
      expect((await token.queryFilter('Transfer')).map(({ args }) => args.value)).to.eql([1000n, 300n]);
    });

    it('pays a new address, with each type of transaction', async () => {
      for (const type of [0, 1, 2]) {
        const { address: to } = stranger();
        const receipt = await (await wallet.sendTransaction({ type, to, value: parseEther('1.5') })).wait();
        expect([receipt.type, await provider.getBalance(to)]).to.eql([type, parseEther('1.5')]);
      }
    });

    it('decodes reverts, and reports one that was mined', async () => {
      const { revert } = await token.transfer.staticCall(friend, 5000n).catch((error) => error);
      expect([revert.name, revert.args.required ?? revert.args[1]]).to.eql(['InsufficientBalance', 5000n]);
      const required = await token.transferFrom(friend, wallet, 1n).catch((error) => error);
      expect(required).to.include({ code: 'CALL_EXCEPTION', reason: 'allowance too low' });
      const mined = await (await token.transfer(friend, 5000n, { gasLimit: 100_000 })).wait().catch((error) => error);
      expect([mined.code, mined.receipt.status]).to.eql(['CALL_EXCEPTION', 0]);
    });

    it('hears of events and blocks', async () => {
      const [values, blocks] = [[], []];
      const { address: to } = stranger();
      await token.on(token.filters.Transfer(null, to), ({ args }) => values.push(args.value));
      await provider.on('block', (number) => blocks.push(number));
      await until(() => blocks.length > 0);
      await (await token.transfer(to, 1n)).wait();
      const { blockNumber } = await (await token.transfer(to, 2n)).wait();
      await until(() => values.length >= 2 && blocks.includes(blockNumber));
      await token.removeAllListeners();
      await provider.removeAllListeners();
      expect(values).to.eql([1n, 2n]);
      expect(blocks).to.eql(blocks.map((_, index) => blocks[0] + index));
    });
  });
}
