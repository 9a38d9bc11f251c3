import { expect } from 'chai';
import { hexlify, toUtf8Bytes } from 'ethers';
import { HBAR, WEIBARS_PER_TINYBAR } from '../support/wallet.js';
import { hex, probeAbi, useNetwork, word } from './network.js';

const NOT_ASSOCIATED = 'TOKEN_NOT_ASSOCIATED_TO_ACCOUNT';

describe('a call or an estimate that the mirror refuses', () => {
  const net = useNetwork({ settings: { TX_TYPE_4_ENABLED: 'true' } });
  const callOf = (name, ...args) => ({ to: net.probe.address, data: probeAbi.encodeFunctionData(name, args) });

  /** Makes the mirror answer the next call with these messages. */
  function refuseNext(...messages) {
    net.tick();
    net.mirror.inject({ status: 400, path: 'contracts/call', body: JSON.stringify({ _status: { messages } }) });
  }

  for (const method of ['eth_call', 'eth_estimateGas']) {
    it(`names the statuses of failed system contract calls, in ${method}`, async () => {
      const reverts = [
        ['0x', `execution reverted: ${NOT_ASSOCIATED}`],
        [probeAbi.encodeErrorResult('Custom', [7]), `execution reverted: ${NOT_ASSOCIATED}`],
        [probeAbi.encodeErrorResult('Error', ['no']), `execution reverted: no, ${NOT_ASSOCIATED}`],
        [hexlify(toUtf8Bytes(NOT_ASSOCIATED)), `execution reverted: ${NOT_ASSOCIATED}`],
      ];
      for (const [data, message] of reverts) {
        refuseNext({ message: 'CONTRACT_REVERT_EXECUTED', detail: '', data }, { message: NOT_ASSOCIATED });
        expect(await net.relay.error(method, callOf('stored'))).to.deep.equal({ code: 3, message, data });
      }
      refuseNext(
        { message: 'CONTRACT_EXECUTION_EXCEPTION' },
        { message: NOT_ASSOCIATED },
        { message: 'TOKEN_IS_PAUSED' },
      );
      expect(await net.relay.error(method, callOf('stored'))).to.deep.equal({
        code: -32000,
        message: `execution failed: CONTRACT_EXECUTION_EXCEPTION, ${NOT_ASSOCIATED}, TOKEN_IS_PAUSED`,
      });
    });

    it(`runs ${method} from a contract to an address without code, unless the call has output`, async () => {
      const { address } = net.probe;
      const plain = { to: net.accounts[1].address, data: '0x12345678' };
      const expected = await net.relay.call(method, plain);
      refuseNext({ message: 'SENDER_IS_SMART_CONTRACT' });
      expect(await net.relay.call(method, { ...plain, from: address })).to.equal(expected);

      const contract = await (await fetch(`${net.mirror.url}/api/v1/contracts/${address}`)).json();
      const body = JSON.stringify({ ...contract, runtime_bytecode: '0x' });
      net.mirror.inject({ status: 200, path: `contracts/${address}`, body, count: Infinity });
      refuseNext({ message: 'SENDER_IS_SMART_CONTRACT' });
      const { message } = await net.relay.error(method, { ...callOf('sender'), from: address });
      expect(message).to.include('may depend on its sender');
    });

    it(`runs ${method} from a contract where the sender cannot matter, and says why not elsewhere`, async () => {
      const from = net.probe.address;
      const expected = await net.relay.call(method, callOf('stored'));
      for (const refusal of [
        { message: 'SENDER_IS_SMART_CONTRACT' },
        { message: 'PAYER_ACCOUNT_NOT_FOUND', detail: 'Sender account is a smart contract.' },
      ]) {
        refuseNext(refusal);
        expect(await net.relay.call(method, { ...callOf('stored'), from })).to.equal(expected);
        for (const call of [callOf('sender'), { data: '0x00' }, { to: `0x${word(0x167).slice(-40)}` }]) {
          refuseNext(refusal);
          expect(await net.relay.error(method, { ...call, from })).to.deep.equal({
            code: -32000,
            message:
              'the mirror node cannot run a call whose sender is a contract (SENDER_IS_SMART_CONTRACT), ' +
              'and the result of this call may depend on its sender',
          });
        }
        refuseNext(refusal);
        const overdraft = { ...callOf('store', 1), from, value: hex(HBAR * WEIBARS_PER_TINYBAR) };
        expect((await net.relay.error(method, overdraft)).message).to.match(/^insufficient funds/);
      }
    });
  }

  it('names the cap on trace data as a cause when the call had plenty of gas', async () => {
    const cap = "or the call exceeded Hedera's 256 KiB cap on trace data";
    refuseNext({ message: 'INSUFFICIENT_GAS' });
    expect((await net.relay.error('eth_call', callOf('stored'))).message).to.equal(`out of gas, ${cap}`);
    refuseNext({ message: 'INSUFFICIENT_GAS' });
    expect((await net.relay.error('eth_estimateGas', callOf('stored'))).message).to.equal(
      `gas required exceeds allowance (15000000), ${cap}`,
    );
  });

  it('says to give a gas limit for a type 4 transaction', async () => {
    const transaction = { ...callOf('stored'), from: net.accounts[0].address, authorizationList: [{}] };
    for (const method of ['eth_estimateGas', 'eth_call', 'hbar_sponsorship']) {
      expect(await net.relay.error(method, transaction)).to.deep.equal({
        code: -32000,
        message:
          'the mirror node cannot simulate an authorization list: send the transaction with a gas limit of your own',
      });
    }
  });
});
