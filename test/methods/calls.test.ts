import { expect } from 'chai';
import { Contract, ZeroAddress } from 'ethers';
import { createPublicClient, http } from 'viem';
import { HBAR, WEIBARS_PER_TINYBAR, sign, stranger } from '../support/wallet.js';
import { Probe, hex, probeAbi, useNetwork, word } from './network.js';

const failure = (status, message, more) => ({
  status,
  body: JSON.stringify({ _status: { messages: [{ message, ...more }] } }),
  path: 'contracts/call',
});
const caught = (promise) =>
  promise.then(
    () => expect.fail('it did not fail'),
    (error) => error,
  );

describe('eth_call and eth_estimateGas', () => {
  const net = useNetwork();
  const callOf = (name, ...args) => ({ to: net.probe.address, data: probeAbi.encodeFunctionData(name, args) });
  const value = HBAR * WEIBARS_PER_TINYBAR;

  it('take member names in any letter case', async () => {
    const { to, data } = callOf('store', 1);
    expect(await net.relay.call('eth_estimateGas', { To: to, Data: data })).to.equal(
      await net.relay.call('eth_estimateGas', { to, data }),
    );
    const { block, hash } = await net.invoke('note', [7, 1]);
    net.tick();
    const search = { FromBlock: block, ToBlock: block };
    expect((await net.relay.call('eth_getLogs', search)).map((log) => log.transactionHash)).to.deep.equal([hash]);
    expect(await net.relay.call('eth_getLogs', { ...search, Topics: [word(0xdead)] })).to.deep.equal([]);
  });

  it('run at the head and at a past block', async () => {
    const { block } = await net.invoke('store', [1]);
    await net.invoke('store', [2]);
    expect(await net.relay.call('eth_call', callOf('stored'), block)).to.equal(word(1));
    expect(await net.relay.call('eth_call', callOf('stored'))).to.equal(word(2));
    expect(await net.relay.call('eth_call', callOf('stored'), 'earliest')).to.equal('0x');
  });

  it('say what to do when the mirror cannot simulate a deployment with value', async () => {
    const deployment = { from: net.accounts[0].address, data: '0x5f5ff3', value: hex(value) };
    expect((await caught(net.relay.call('eth_estimateGas', deployment))).rpc).to.have.property(
      'message',
      'the mirror node can simulate a deployment with value only if Solidity compiled it: ' +
        'send the deployment with a gas limit instead',
    );
  });

  it('take what geth takes', async () => {
    const { to, data } = callOf('sender');
    const from = net.accounts[0].address;
    const variants = [
      { input: data },
      { data, input: data },
      { data, gas: '0xffffffffffff', value: null, nonce: '0x0', type: '0x2', chainId: '0x12a', unknown: 1 },
      { data, maxFeePerGas: '0x1', maxPriorityFeePerGas: '0x0', accessList: [], authorizationList: [] },
    ];
    for (const variant of variants) {
      expect(await net.relay.call('eth_call', { from, to, ...variant }, 'latest', {})).to.equal(word(from));
    }
    expect(await net.relay.call('eth_estimateGas', { from, to: from, data: '', accessList: [] })).to.equal(hex(21_000));
    expect(await net.relay.call('eth_call', {})).to.equal('0x');
    expect(await net.relay.call('eth_call', { ...callOf('store', 1), value: hex(value) })).to.equal('0x');
  });

  it('refuse what would otherwise be dropped', async () => {
    const call = callOf('stored');
    const refusals = [
      [
        [{ ...call, input: '0x00' }],
        'both "data" and "input" are set and not equal. Please use "input" to pass transaction call data',
      ],
      [
        [{ ...call, gasPrice: '0x1', maxFeePerGas: '0x1' }],
        'both gasPrice and (maxFeePerGas or maxPriorityFeePerGas) specified',
      ],
      [[{ ...call, chainId: '0x1' }], "chainId does not match node's (have=1, want=298)"],
      [[{ ...call, authorizationList: [{}] }], 'transaction type not supported'],
      [[{ ...call, data: `0x${'00'.repeat(131_073)}` }], 'oversized data: call data of 131073 bytes, limit 131072'],
      [[call, 'latest', null, { time: '0x1' }], 'block overrides are not supported'],
    ];
    for (const method of ['eth_call', 'eth_estimateGas']) {
      for (const [params, message] of refusals) {
        expect(await net.relay.error(method, ...params)).to.deep.equal({ code: -32000, message });
      }
    }
  });

  it('read from an address without an account, also on a mirror that wants one', async () => {
    const from = stranger().address;
    expect(await net.relay.call('eth_call', { from, ...callOf('sender') })).to.equal(word(from));
    net.mirror.inject(failure(400, 'PAYER_ACCOUNT_NOT_FOUND'));
    expect(await net.relay.call('eth_call', { from, ...callOf('stored') })).to.have.length(66);
    expect(await net.relay.error('eth_estimateGas', { from, ...callOf('store', 1), value: hex(value) })).to.deep.equal({
      code: -32000,
      message: 'insufficient funds for gas * price + value',
    });
  });

  it('read at an old block from an account that is younger', async () => {
    const { block } = await net.invoke('store', [5]);
    const { address: from } = net.chain.createAccount();
    expect(await net.relay.call('eth_call', { from, ...callOf('stored') }, block)).to.equal(word(5));
  });

  it('take the zero address for an account without code, and not for a deployment', async () => {
    const returnsOneByte = { to: ZeroAddress, data: '0x60015ff3' };
    expect(await net.relay.call('eth_call', returnsOneByte)).to.equal('0x');
    expect(await net.relay.call('eth_estimateGas', returnsOneByte)).to.equal(hex(21_160));
    expect(await net.relay.error('eth_estimateGas', { to: ZeroAddress, value: hex(value) })).to.deep.equal({
      code: -32000,
      message: 'execution failed: INVALID_SOLIDITY_ADDRESS',
    });
  });

  it('wait a moment for a call service that is behind, and then say so', async () => {
    const service = await net.devnet.controls.addMirror();
    const relay = net.own(await net.startRelay({ MIRROR_NODE_URL_WEB3: service.url }));
    service.setLag(3_600_000);
    await net.invoke('store', [6]);
    const block = await relay.call('eth_blockNumber');
    expect(await relay.error('eth_call', callOf('stored'), block)).to.deep.equal({
      code: -32002,
      message: `mirror node unavailable: its call service lacks block ${Number(block)}`,
    });
    service.setLag(0);
    service.inject(failure(400, 'Bad Request', { detail: 'Unknown block number' }));
    expect(await relay.call('eth_call', callOf('stored'), block)).to.equal(word(6));
  });

  it('give no estimate for what cannot be sent, but the error of sending it', async () => {
    const relay = net.own(await net.startRelay({ READ_ONLY: 'false' }));
    const [alice, bob] = net.accounts;
    for (const fields of [{ to: bob.address, value: '0x1' }, {}]) {
      const sendError = await relay.error('eth_sendRawTransaction', sign(alice, { ...fields, gasLimit: 100_000 }).raw);
      expect(await relay.error('eth_estimateGas', fields)).to.deep.equal(sendError);
    }
  });

  it('take a 404 for "no code" only where there is none', async () => {
    net.mirror.inject({ ...failure(404, 'Not Found'), count: 2 });
    expect(await net.relay.call('eth_call', { to: stranger().address, data: '0x01' })).to.equal('0x');
    expect(await net.relay.error('eth_call', callOf('stored'))).to.deep.equal({
      code: -32000,
      message: 'the mirror node refused the call: Not Found',
    });
  });

  it('report a revert with its reason and its bytes', async () => {
    const reverts = [
      ['execution reverted: no', probeAbi.encodeErrorResult('Error', ['no'])],
      ['execution reverted', probeAbi.encodeErrorResult('Custom', [7])],
      ['execution reverted: assert(false)', probeAbi.encodeErrorResult('Panic', [1])],
      ['execution reverted', '0x'],
    ];
    for (const method of ['eth_call', 'eth_estimateGas']) {
      for (const [how, [message, data]] of reverts.entries()) {
        expect(await net.relay.error(method, callOf('fail', how))).to.deep.equal({ code: 3, message, data });
      }
    }
  });

  it('let ethers and viem decode a custom error', async () => {
    const { address } = net.probe;
    const fromEthers = await caught(new Contract(address, Probe.abi, net.ethers()).fail(1));
    expect([fromEthers.revert.name, ...fromEthers.revert.args]).to.deep.equal(['Custom', 7n]);
    const client = createPublicClient({ transport: http(net.relay.url) });
    const fromViem = await caught(client.readContract({ address, abi: Probe.abi, functionName: 'fail', args: [1n] }));
    expect(fromViem.cause.data).to.deep.include({ errorName: 'Custom', args: [7n] });
  });

  it("report too little gas in geth's words", async () => {
    const loop = { ...callOf('fail', 4), gas: hex(30_000) };
    expect(await net.relay.error('eth_call', loop)).to.deep.equal({ code: -32000, message: 'out of gas' });
    expect(await net.relay.error('eth_estimateGas', loop)).to.deep.equal({
      code: -32000,
      message: 'gas required exceeds allowance (30000)',
    });
    expect((await net.relay.error('eth_call', { ...loop, gas: '0x1' })).message).to.match(
      /^intrinsic gas too low: have 1, want 21\d{3}$/,
    );
  });

  it("never turn a mirror's failure into a figure or a revert", async () => {
    const relay = net.own(await net.startRelay({ MIRROR_NODE_TIMEOUT: '500' }));
    const transfer = { from: net.accounts[0].address, to: net.accounts[1].address, value: hex(value) };
    net.mirror.inject(failure(400, 'Bad Request', { detail: 'Unable to parse JSON' }));
    expect(await net.relay.error('eth_estimateGas', transfer)).to.deep.equal({
      code: -32000,
      message: 'the mirror node refused the call: Bad Request: Unable to parse JSON',
    });
    for (const status of [503, 429]) {
      net.mirror.inject({ status, path: 'contracts/call', count: Infinity });
      const { code, message } = await relay.error('eth_estimateGas', transfer);
      expect(code).to.equal(-32002);
      expect(message)
        .to.match(/^mirror node unavailable/)
        .and.not.match(/rate limit|revert/);
      net.mirror.clearFaults();
    }
    net.mirror.inject({ status: 429, path: 'contracts/call' });
    expect(await net.relay.call('eth_estimateGas', transfer)).to.equal(hex(21_000));
  });

  it('let web3.js try a transfer to a new address with 21,000 gas', async () => {
    const trial = { from: net.accounts[0].address, value: hex(value), gas: '0x5208' };
    expect(await net.relay.call('eth_call', { ...trial, to: stranger().address })).to.equal('0x');
    expect(await net.relay.error('eth_call', { ...trial, ...callOf('store', 1) })).to.deep.equal({
      code: -32000,
      message: 'out of gas',
    });
  });

  it('estimate enough for a transfer that creates an account, whether or not the mirror counts it', async () => {
    const [alice] = net.accounts;
    for (const fault of [undefined, { status: 200, body: '{"result":"0x5208"}', path: 'contracts/call' }]) {
      if (fault) net.mirror.inject(fault);
      const to = stranger().address;
      const gasLimit = await net.relay.call('eth_estimateGas', { from: alice.address, to, value: hex(value) });
      expect(Number(gasLimit)).to.be.within(600_000, 700_000);
      expect((await net.send(alice, { to, value, gasLimit })).status).to.equal('SUCCESS');
    }
  });
});
