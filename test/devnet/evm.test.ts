import { expect } from 'chai';
import { AbiCoder, concat, getCreate2Address, getCreateAddress, id, keccak256, Wallet } from 'ethers';
import { freshAddress, HBAR, initCodeFor, longZero, openHarness, WEIBARS, word } from './harness.js';
import { PROGRAMS } from './programs.js';

const errorString = (text) =>
  concat([id('Error(string)').slice(0, 10), AbiCoder.defaultAbiCoder().encode(['string'], [text])]);
const KZG = longZero('0.0.10');

describe('devnet: the EVM', () => {
  let net, sender;
  const at = {};

  before(async () => {
    net = await openHarness();
    [sender] = net.devnet.accounts;
    for (const [name, code] of Object.entries(PROGRAMS)) at[name] = await net.deploy(code);
  });
  after(() => net.close());

  const forward = (target, data = '0x') => ({ to: at.forwarder, data: concat([word(target), data]) });
  const refusal = async (body) => {
    const { status, body: answer } = await net.call(body);
    return { status, ...answer._status.messages[0] };
  };

  describe('transactions', () => {
    it("sees the mirror's block, tinybar and the sender's alias", async () => {
      const result = await net.run(sender, { to: at.witness, value: 5n * WEIBARS, offer: 100n });
      const block = await net.get(`/blocks/${result.block_number}`);
      const { state } = await net.get(`/contracts/${at.witness}/state`);
      const expected = [block.number, block.timestamp.from.split('.')[0], block.previous_hash.slice(0, 66), 298, 5, 71];
      expect(state.map(({ value }) => value)).to.eql([...expected, sender.address].map(word));
    });
    it('deploys to the CREATE address, and names the contract by its long-zero address', async () => {
      const nonce = net.chain.nonceOf(sender.address);
      const result = await net.run(sender, { data: initCodeFor('00') });
      expect(result).to.deep.include({
        address: getCreateAddress({ from: sender.address, nonce }).toLowerCase(),
        to: longZero(result.contract_id),
        from: longZero(sender.accountId),
        created_contract_ids: [result.contract_id],
      });
      expect(await net.get(`/contracts/${result.contract_id}`)).to.include({ runtime_bytecode: '0x00', nonce: 1 });
    });
    it('leaves no contract after a failed deployment, or one over 24,576 bytes', async () => {
      const failed = await net.run(sender, { data: '0x5f5ffd' });
      expect(failed).to.include({ status: '0x0', contract_id: null, to: null, failed_initcode: '0x5f5ffd' });
      const large = await net.run(sender, { data: '0x6160015ff3', gasLimit: 6_000_000 });
      expect(large).to.include({ result: 'CONTRACT_EXECUTION_EXCEPTION', gas_used: 6_000_000 });
    });
    it("turns a hollow account into a CREATE2 child, whose log has the child's address", async () => {
      const initCode = '0x5f5fa0';
      const child = getCreate2Address(at.factory, word(0), keccak256(initCode)).toLowerCase();
      const { contract_id: hollow } = await net.run(sender, { to: child, value: WEIBARS });
      expect((await net.request(`/contracts/${child}`)).status).to.equal(404);
      const result = await net.run(sender, { to: at.factory, data: initCode });
      expect([result.created_contract_ids, result.logs[0].address]).to.eql([[hollow], child]);
      expect(net.chain.balanceOf(child)).to.equal(1n);
    });
    it('destroys only a contract made in the same transaction', async () => {
      const lasting = await net.deploy('33ff');
      await net.run(sender, { to: lasting });
      expect(await net.get(`/contracts/${lasting}`)).to.include({ deleted: false, runtime_bytecode: '0x33ff' });
      const { contract_id: contract } = await net.run(sender, { data: '0x60015f5533ff', value: WEIBARS });
      expect(await net.get(`/contracts/${contract}`)).to.include({ deleted: true });
      expect([(await net.get(`/contracts/${contract}/state`)).state, net.chain.balanceOf(contract)]).to.eql([[], 0n]);
    });
    it('reports storage changes, and refunds a cleared slot', async () => {
      const cell = await net.deploy(PROGRAMS.cell);
      const change = async (data) => {
        const result = await net.run(sender, { to: cell, data });
        const [{ value_read: read, value_written: written }] = result.state_changes;
        expect(result.gas_consumed).to.equal(result.gas_used);
        return { values: [read, written], gas: result.gas_used };
      };
      expect((await change(word(6))).values).to.eql([word(0), word(6)]);
      expect((await change('0x')).values).to.eql([word(6), null]);
      const [changed, cleared] = [await change(word(7)), await change(word(0))];
      expect(cleared.values).to.eql([word(7), word(0)]);
      // The refund is 4,800 gas, and the call data has one more zero byte, which saves 12.
      expect(changed.gas - cleared.gas).to.equal(4812);
    });
    it('gives a hollow account its key when it first sends', async () => {
      const wallet = Wallet.createRandom();
      await net.run(sender, { ...forward(wallet.address), value: HBAR * WEIBARS });
      expect(await net.get(`/accounts/${wallet.address}`)).to.include({ key: null });
      await net.run(wallet, { to: sender.address });
      const { key, ethereum_nonce: nonce } = await net.get(`/accounts/${wallet.address}`);
      expect([key.key, nonce]).to.eql([wallet.publicKey.slice(2), 1]);
    });
    it('makes no account for a long-zero address, or without value', async () => {
      expect(await net.run(sender, { to: longZero('0.0.99999'), value: WEIBARS })).to.include({
        result: 'INVALID_ALIAS_KEY',
      });
      const to = freshAddress();
      expect(await net.run(sender, { to })).to.include({ result: 'SUCCESS', to, contract_id: null });
      expect((await net.request(`/accounts/${to}`)).status).to.equal(404);
    });
    it('says why the KZG precompile cannot be called', async () => {
      const reason = 'The KZG precompile (0x0a) is not implemented';
      expect(await net.run(sender, forward(KZG))).to.include({ error_message: errorString(reason) });
      expect(await refusal({ to: KZG, data: '0x01' })).to.include({ status: 501, message: reason });
    });
  });

  describe('/contracts/call', () => {
    it('reads any block, from any address, and changes nothing', async () => {
      const first = await net.run(sender, { to: at.cell, data: word(1) });
      await net.run(sender, { to: at.cell, data: word(2) });
      const read = async (fields) => (await net.call({ to: at.cell, ...fields })).body.result;
      expect(await read({ data: word(9), from: freshAddress() })).to.equal(word(9));
      const { block_number: number, block_hash: hash } = first;
      for (const block of [`${number}`, `0x${number.toString(16)}`, hash, hash.slice(0, 66)]) {
        expect(await read({ block })).to.equal(word(1));
      }
      for (const block of [undefined, 'latest', 'pending', 'finalized'])
        expect(await read({ block })).to.equal(word(2));
      expect(await read({ block: 'earliest' })).to.equal('0x');
      const { state } = await net.get(`/contracts/${at.cell}/state?slot=0x0&timestamp=${first.timestamp}`);
      expect(state.map(({ value }) => value)).to.eql([word(1)]);
    });
    it('simulates a deployment, and runs precompiles', async () => {
      expect((await net.call({ data: initCodeFor('c0de') })).body).to.eql({ result: '0xc0de' });
      expect((await net.call({ to: longZero('0.0.4'), data: '0x1234' })).body).to.eql({ result: '0x1234' });
    });
    it('estimates enough gas, and at most a tenth too much', async () => {
      const cases = [
        { to: sender.address },
        { to: freshAddress(), value: 1 },
        { ...forward(freshAddress()), value: 1 },
        forward(at.emitter, word(100)),
        { to: at.cell, data: word(0) },
        { data: initCodeFor(PROGRAMS.cell) },
      ];
      for (const fields of cases) {
        const gas = Number((await net.call({ ...fields, from: sender.address, estimate: true })).body.result);
        expect((await net.call({ ...fields, from: sender.address, gas: Math.floor(gas / 1.11) })).status).to.equal(400);
        const value = BigInt(fields.value ?? 0) * WEIBARS;
        expect(await net.run(sender, { ...fields, value, gasLimit: gas })).to.include({ result: 'SUCCESS' });
      }
    });
    it('answers a revert with 400, its reason and its bytes', async () => {
      const data = errorString('no');
      expect(await refusal({ to: at.reverter, data })).to.eql({
        status: 400,
        message: 'CONTRACT_REVERT_EXECUTED',
        detail: 'no',
        data,
      });
      expect(await refusal({ to: at.reverter, data: '0x08c379a0' })).to.include({
        status: 400,
        detail: '',
        data: '0x08c379a0',
      });
      expect(await refusal({ to: at.emitter, data: word(99), gas: 30_000 })).to.include({
        message: 'INSUFFICIENT_GAS',
      });
    });
    it('reads a value above 2^53 exactly', async () => {
      const { address } = net.chain.createAccount({ balanceTinybars: 2n ** 53n });
      const send = (value) => net.call(`{"from":"${address}","to":"${sender.address}","value":${value}}`);
      expect((await send(2n ** 53n)).status).to.equal(200);
      expect((await send(2n ** 53n + 1n)).body._status.messages[0].message).to.equal('INSUFFICIENT_PAYER_BALANCE');
    });
    it('refuses bad input', async () => {
      const to = at.cell;
      const changes = [
        { gas: 20_999 },
        { gas: 15_000_001 },
        { value: 1 },
        { value: -1 },
        { data: '0x1' },
        { to: '0x12' },
      ];
      const more = [{ block: '99999' }, { block: 'soon' }, { state_overrides: [{}] }, { data: '00'.repeat(131_073) }];
      for (const body of ['{', '[]', {}, ...[...changes, ...more].map((change) => ({ to, ...change }))]) {
        expect(await refusal(body)).to.include({ status: 400, message: 'Bad Request' });
      }
      expect((await net.request('/contracts/call', { method: 'POST', body: '{}' })).status).to.equal(415);
    });
  });

  describe('traces', () => {
    it('lists nested actions by long-zero address', async () => {
      const result = await net.run(sender, forward(at.reverter, '0xbeef'));
      const reverter = (await net.get(`/contracts/${at.reverter}`)).contract_id;
      const [outer, inner] = await net.getAll(`/contracts/results/${result.hash}/actions?limit=1`, 'actions');
      expect(outer).to.include({ call_depth: 0, from: longZero(sender.accountId), caller_type: 'ACCOUNT' });
      expect(1_000_000 - outer.gas + outer.gas_used).to.equal(result.gas_used);
      expect(inner).to.include({ call_depth: 1, call_operation_type: 'CALL', index: 1, input: '0xbeef' });
      expect(inner).to.include({
        from: longZero(result.contract_id),
        to: longZero(reverter),
        recipient_type: 'CONTRACT',
      });
      expect(inner).to.include({ result_data: '0xbeef', result_data_type: 'REVERT_REASON' });
    });
    it('tells the kinds of call apart', async () => {
      const target = `73${at.cell.slice(2)}5a`;
      const caller = await net.deploy(
        `5f5f5f5f${target}f4` + `5f5f5f5f${target}fa` + `5f5f5f5f5f${target}f2` + '5f5f5ff0',
      );
      const { hash, contract_id: contract } = await net.run(sender, { to: caller });
      const inner = (await net.get(`/contracts/results/${hash}/actions`)).actions.slice(1);
      expect(inner.map((action) => action.call_operation_type)).to.eql([
        'DELEGATECALL',
        'STATICCALL',
        'CALLCODE',
        'CREATE',
      ]);
      expect(inner.map((action) => action.caller)).to.eql(Array(4).fill(contract));
    });
    it('refuses a trace that would fill the memory, and carries on', async () => {
      // Stores a word 1 MB out, then takes 100 steps.
      const { hash } = await net.run(sender, { data: `0x5f6210000052${'5b'.repeat(100)}`, gasLimit: 5_000_000 });
      const path = `/contracts/results/${hash}/opcodes`;
      const { status, body } = await net.request(`${path}?memory=true`);
      expect([status, body._status.messages[0].message]).to.eql([
        400,
        "The devnet's traces end at 1000000 words: ask for less detail",
      ]);
      expect((await net.get(path)).opcodes).to.have.length(103);
    });
    it('replays opcodes on the state of their time, for clients that accept gzip', async () => {
      await net.run(sender, { to: at.cell, data: word(5) });
      const { hash, gas_used: gas } = await net.run(sender, { to: at.cell });
      await net.run(sender, { to: at.cell, data: word(6) });
      const path = `/contracts/results/${hash}/opcodes`;
      const trace = await net.get(`${path}?memory=true&storage=true`);
      expect(trace).to.include({ gas, failed: false, return_value: word(5) });
      expect(trace.opcodes.reduce((sum, step) => sum + step.gas_cost, 21_000)).to.equal(gas);
      expect(trace.opcodes.at(-1)).to.deep.include({
        op: 'RETURN',
        depth: 0,
        stack: [word(32), word(0)],
        memory: [word(5)],
        storage: { [word(0)]: word(5) },
      });
      expect((await net.request(path, { headers: { 'accept-encoding': 'identity' } })).status).to.equal(406);
    });
  });
});
