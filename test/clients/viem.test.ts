import { expect } from 'chai';
import { ContractFunctionRevertedError, http, parseEther, webSocket } from 'viem';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { stranger } from '../support/wallet.js';
import { startNetwork, Token } from './support/network.js';
import { viemClient } from './support/viem-client.js';

for (const transport of ['HTTP', 'WebSocket']) {
  describe(`viem over ${transport}`, () => {
    const own = cleanup(after);
    const { address: friend } = stranger();
    let client, token;
    const mined = async (hash) => client.waitForTransactionReceipt({ hash: await hash });
    const transfer = (args, more) => client.writeContract({ ...token, functionName: 'transfer', args, ...more });

    before(async () => {
      const network = own(await startNetwork());
      client = viemClient(network.url, network.account(), {
        transport: transport === 'HTTP' ? http() : webSocket(network.wsUrl),
      });
      if (transport === 'WebSocket') own(await client.transport.getRpcClient());
      const { contractAddress } = await mined(client.deployContract({ ...Token, args: [1000n] }));
      token = { address: contractAddress, abi: Token.abi };
    });

    it('deploys, calls and reads events', async () => {
      const { request, result } = await client.simulateContract({
        ...token,
        functionName: 'transfer',
        args: [friend, 300n],
      });
      expect([result, (await mined(client.writeContract(request))).status]).to.eql([true, 'success']);
      expect(await client.readContract({ ...token, functionName: 'balanceOf', args: [friend] })).to.equal(300n);
      const events = await client.getContractEvents({ ...token, eventName: 'Transfer', fromBlock: 0n });
      expect(events.map(({ args }) => args.value)).to.eql([1000n, 300n]);
    });

    it('pays a new address, with each type of transaction', async () => {
      for (const type of ['legacy', 'eip2930', 'eip1559']) {
        const { address: to } = stranger();
        const receipt = await mined(client.sendTransaction({ type, to, value: parseEther('1.5') }));
        expect([receipt.type, await client.getBalance({ address: to })]).to.eql([type, parseEther('1.5')]);
      }
    });

    it('decodes reverts, and reports one that was mined', async () => {
      const revertOf = (error) => error.walk((cause) => cause instanceof ContractFunctionRevertedError);
      const { data } = await transfer([friend, 5000n]).catch(revertOf);
      expect([data.errorName, data.args[1]]).to.eql(['InsufficientBalance', 5000n]);
      const call = { ...token, functionName: 'transferFrom', args: [friend, friend, 1n] };
      expect((await client.simulateContract(call).catch(revertOf)).reason).to.equal('allowance too low');
      expect((await mined(transfer([friend, 5000n], { gas: 100_000n }))).status).to.equal('reverted');
    });

    it('hears of events and blocks', async () => {
      const [values, blocks, errors] = [[], [], []];
      const { address: to } = stranger();
      const onError = (error) => errors.push(error);
      const onLogs = (logs) => values.push(...logs.map(({ args }) => args.value));
      const stops = [
        client.watchContractEvent({ ...token, eventName: 'Transfer', args: { to }, onLogs, onError }),
        client.watchBlocks({ onBlock: ({ number }) => blocks.push(number), onError }),
      ];
      try {
        await until(() => blocks.length > 0);
        await mined(transfer([to, 1n]));
        const { blockNumber } = await mined(transfer([to, 2n]));
        await until(() => values.length >= 2 && blocks.at(-1) >= blockNumber);
      } finally {
        for (const stop of stops) stop();
      }
      expect({ values, errors }).to.eql({ values: [1n, 2n], errors: [] });
    });
  });
}
