import { AccountDeleteTransaction, PrivateKey, TransactionRecordQuery } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { concat, getCreate2Address, hexlify, id, keccak256, toUtf8Bytes, Wallet, ZeroAddress } from 'ethers';
import { BASE_FEE, GAS_PRICE, HBAR, initCodeFor, longZero, mirrorId, openHarness, WEIBARS, word } from './harness.js';
import { PROGRAMS } from './programs.js';

const CODE = {
  /** Calls like `PROGRAMS.forwarder`, but ignores a failure. Returns the call's success and the size of its output. */
  careless: '602036038060205f37' + '5f5f825f345f355af1' + '5f52' + '3d602052' + '60405ff3',
  /** Returns the balance, the code size and the code hash of the address in the first word. */
  inspector: '5f35315f52' + '5f353b602052' + '5f353f604052' + '60605ff3',
  /** Stores 1 in slot 0, and returns as many bytes as the first word says. */
  talker: '60015f55' + '5f355ff3',
  /** Creates as many empty contracts as the first word says. */
  breeder: '5f35' + '5b' + '5f5f5ff050' + '60019003' + '80600257',
  /** Destroys itself in favour of the address in the first word. */
  destroyer: '5f35ff',
  factory: PROGRAMS.factory,
  forwarder: PROGRAMS.forwarder,
  reverter: PROGRAMS.reverter,
};
const TOKEN_SERVICE = longZero('0.0.359');
const FEE_ACCOUNT = longZero('0.0.802');
const GAS_LIMIT = 1_000_000;

const hexOf = (text) => hexlify(toUtf8Bytes(text));
const words = (...values) => concat(values.map(word));

describe("devnet: where Hedera's EVM differs from Ethereum's", () => {
  let net, sender, aliased, guarded;
  const at = {};

  before(async () => {
    net = await openHarness();
    [sender, aliased] = net.devnet.accounts;
    guarded = net.chain.createAccount({ receiverSigRequired: true });
    for (const [name, code] of Object.entries(CODE)) at[name] = await net.deploy(code);
  });
  after(() => net.close());

  const run = (fields) => net.run(sender, fields);
  /** Sends one tinybar to the last address, through a contract that ignores failures for each address before it. */
  const payCarelessly = (...path) => run({ to: at.careless, data: words(...path), value: WEIBARS });
  const messagesOf = async (call) => (await net.call(call)).body._status?.messages;
  const recordsOf = async ({ hash }) => {
    const { transactionId } = net.chain.records().findLast((record) => record.ethereumHash === hash);
    return (await net.get(`/transactions/${mirrorId(transactionId)}`)).transactions;
  };

  describe('a halt is recorded with its own reason', () => {
    const FAILED = 'CONTRACT_EXECUTION_EXCEPTION';
    const cases = [
      ['an empty stack', '01121212', FAILED, 'INSUFFICIENT_STACK_ITEMS'],
      ['a full stack', '5b5f5f56', FAILED, 'TOO_MANY_STACK_ITEMS'],
      ['the invalid opcode', 'fe', FAILED, 'INVALID_OPERATION'],
      ['an undefined opcode', '0c', FAILED, 'INVALID_OPERATION'],
      ['a bad jump', '600556', FAILED, 'INVALID_JUMP_DESTINATION'],
      ['a read past the return data', '60015f5f3e', FAILED, 'INVALID_RETURN_DATA_BUFFER_ACCESS'],
      ['code that starts with 0xef', initCodeFor('ef').slice(2), FAILED, 'INVALID_CODE'],
      ['too little gas to store code that is also too large', '6160015ff3', 'INSUFFICIENT_GAS', 'INSUFFICIENT_GAS'],
      ['memory beyond any gas limit', '5f195152', 'INSUFFICIENT_GAS', 'INSUFFICIENT_GAS'],
      ['too little gas to store the code', '6160005ff3', 'INSUFFICIENT_GAS', 'INSUFFICIENT_GAS'],
      ['SELFDESTRUCT in favour of itself', '30ff', 'OBTAINER_SAME_CONTRACT_ID', 'SELF_DESTRUCT_TO_SELF'],
    ];
    for (const [what, code, status, reason] of cases) {
      it(what, async () => {
        const result = await run({ data: `0x${code}` });
        expect(result).to.include({ result: status, error_message: reason, gas_used: GAS_LIMIT });
        const { actions } = await net.get(`/contracts/results/${result.hash}/actions`);
        expect(actions[0]).to.include({ result_data_type: 'ERROR', result_data: hexOf(reason) });
      });
    }

    it('code of 24,577 bytes', async () => {
      const result = await run({ data: '0x6160015ff3', gasLimit: 6_000_000 });
      expect(result).to.include({ result: FAILED, error_message: 'CODE_TOO_LARGE' });
    });
    it('a point that is not on the curve of a precompile', async () => {
      expect(await run({ to: longZero('0.0.6'), data: words(1, 1, 1, 1) })).to.include({
        result: FAILED,
        error_message: 'PRECOMPILE_ERROR',
      });
    });
    it("a revert whose data names one of Hedera's statuses gets that status", async () => {
      const data = hexOf('INVALID_CONTRACT_ID');
      expect(await run({ to: at.reverter, data })).to.include({ result: 'INVALID_CONTRACT_ID', error_message: data });
      expect(await run({ to: at.reverter, data: hexOf('BUSY') })).to.include({ result: 'CONTRACT_REVERT_EXECUTED' });
    });
  });

  describe('a failed payment that the contract ignores', () => {
    for (const [who, address] of Object.entries({
      'the zero address': ZeroAddress,
      'a precompile': longZero('0.0.2'),
      'a system account': longZero('0.0.98'),
      'the token service': TOKEN_SERVICE,
    })) {
      it(`ends the transaction from any depth, if it goes to ${who}`, async () => {
        expect(await payCarelessly(at.careless, address)).to.include({
          result: 'INVALID_CONTRACT_ID',
          gas_used: GAS_LIMIT,
        });
      });
    }

    it('halts the paying contract but not its caller, if the recipient requires a signature', async () => {
      expect(await payCarelessly(guarded.address)).to.include({ result: 'INVALID_SIGNATURE', gas_used: GAS_LIMIT });
      expect(await payCarelessly(at.careless, guarded.address)).to.include({
        result: 'SUCCESS',
        call_result: words(0, 0),
      });
    });
    it('does not fail if that recipient has signed the Hedera transaction', async () => {
      const signed = net.sign(sender, { to: at.careless, data: word(guarded.address), value: WEIBARS });
      const transaction = net.wrap(signed).freezeWith(net.client);
      await transaction.sign(PrivateKey.fromStringECDSA(guarded.privateKey));
      const before = net.chain.balanceOf(guarded.address);
      expect(await net.statusOf(transaction)).to.equal('SUCCESS');
      expect(net.chain.balanceOf(guarded.address)).to.equal(before + 1n);
    });
    it('costs the whole gas limit and a nonce, but records no gas, if it goes to the fee account', async () => {
      const status = 'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED';
      for (const to of [at.careless, at.destroyer]) {
        const [balance, nonce] = [net.chain.balanceOf(sender.address), net.chain.nonceOf(sender.address)];
        const result = await run({ to, data: word(FEE_ACCOUNT), value: WEIBARS });
        expect(result).to.include({ result: status, error_message: hexOf(status), gas_used: 0, gas_consumed: 0 });
        expect(balance - net.chain.balanceOf(sender.address)).to.equal(BigInt(GAS_LIMIT) * GAS_PRICE);
        expect(net.chain.nonceOf(sender.address)).to.equal(nonce + 1n);
      }
    });
    it('only fails the call, if it goes to an unused long-zero address', async () => {
      expect(await payCarelessly(longZero('0.0.999999'))).to.include({ result: 'SUCCESS', call_result: words(0, 0) });
    });
  });

  it('ends the transaction at the 51st child record, also if the caller ignores the failure', async () => {
    const breed = (count) => run({ to: at.careless, data: words(at.breeder, count), gasLimit: 3_000_000 });
    expect((await breed(50)).created_contract_ids).to.have.length(50);
    expect(await breed(51)).to.include({
      result: 'MAX_CHILD_RECORDS_EXCEEDED',
      error_message: hexOf('MAX_CHILD_RECORDS_EXCEEDED'),
      gas_used: 3_000_000,
    });
  });

  describe('addresses', () => {
    const inspect = async (address) => (await net.call({ to: at.inspector, data: word(address) })).body.result;

    it('an account with an alias cannot be paid at its long-zero address', async () => {
      const to = longZero(aliased.accountId);
      expect(await run({ to, value: WEIBARS })).to.include({ result: 'INVALID_ALIAS_KEY', gas_used: GAS_LIMIT });
      expect(await run({ to, value: WEIBARS, gasLimit: 21_000 })).to.include({ result: 'INSUFFICIENT_GAS' });
      expect(await payCarelessly(to)).to.include({ result: 'SUCCESS', call_result: words(0, 0) });
      expect((await messagesOf({ from: sender.address, to, value: 1 }))[0].message).to.equal('INVALID_ALIAS_KEY');
    });
    it('such an account reads as empty at its long-zero address', async () => {
      expect(await inspect(aliased.address)).to.equal(words(net.chain.balanceOf(aliased.address), 0, keccak256('0x')));
      expect(await inspect(longZero(aliased.accountId))).to.equal(words(0, 0, 0));
    });
    it("a contract's long-zero address works for a transaction, but not for another contract", async () => {
      const reverter = longZero((await net.get(`/contracts/${at.reverter}`)).contract_id);
      expect(await run({ to: reverter })).to.include({ result: 'CONTRACT_REVERT_EXECUTED' });
      expect(await run({ to: at.forwarder, data: word(reverter) })).to.include({ result: 'SUCCESS' });
      expect(await inspect(reverter)).to.equal(words(0, 0, 0));
    });
    it("a deleted account's alias is free for a new account, and its long-zero address is unused", async () => {
      const { address, accountId, privateKey } = net.chain.createAccount();
      const deletion = new AccountDeleteTransaction({ accountId, transferAccountId: sender.accountId });
      await deletion.freezeWith(net.client).sign(PrivateKey.fromStringECDSA(privateKey));
      expect(await net.statusOf(deletion)).to.equal('SUCCESS');
      expect(await run({ to: longZero(accountId), value: WEIBARS })).to.include({ result: 'INVALID_ALIAS_KEY' });
      expect(await run({ to: address, value: WEIBARS })).to.include({ result: 'SUCCESS' });
      expect((await net.get(`/accounts/${address}`)).account).to.not.equal(accountId);
    });
    it('a contract that destroyed itself while it was created can be created again', async () => {
      const first = await run({ to: at.factory, data: '0x32ff' });
      const second = await run({ to: at.factory, data: '0x32ff' });
      expect(second.created_contract_ids).to.have.length(1);
      expect(second.created_contract_ids).to.not.eql(first.created_contract_ids);
    });
    it('a system account shows no balance, and every read of it costs as much as the first', async () => {
      const [system, user] = [longZero('0.0.2'), longZero('0.0.999999')];
      expect(await inspect(system)).to.equal(words(0, 0, 0));
      const gasOf = async (address) => {
        const { hash } = await run({ to: at.inspector, data: word(address) });
        return (await net.get(`/contracts/results/${hash}/actions`)).actions[0].gas_used;
      };
      expect((await gasOf(system)) - (await gasOf(user))).to.equal(2 * 2500);
    });
    it('a call to the zero address succeeds, and uses all its gas', async () => {
      expect(await run({ to: ZeroAddress })).to.include({ result: 'SUCCESS', gas_used: GAS_LIMIT });
    });
  });

  it("accepts init code above EIP-3860's limit", async () => {
    expect(await run({ data: new Uint8Array(49_153) })).to.include({ result: 'SUCCESS' });
  });

  it('lets a call with 2,300 gas write to a slot that the transaction has already changed', async () => {
    // Without call data: stores 1, calls itself with 2,300 gas and one byte, and returns the slot. With it: stores 2.
    const code = '36601d57' + '60015f55' + '5f5f60015f5f306108fcf1' + '5f545f5260205ff3' + '0000' + '5b60025f55';
    expect(await run({ to: await net.deploy(code) })).to.include({ call_result: word(2) });
  });

  for (const [opcode, code, works] of [
    ['BALANCE', '3031', false],
    ['EXTCODESIZE', '303b', false],
    ['EXTCODEHASH', '303f', false],
    ['EXTCODECOPY', '5f5f5f303c', false],
    ['CALL', '5f5f5f5f5f325ff1', false],
    ['STATICCALL', '5f5f5f5f325ffa', true],
    ['DELEGATECALL', '5f5f5f5f325ff4', true],
  ]) {
    it(`${works ? 'allows' : 'does not allow'} ${opcode} on a warm address with 2,300 gas`, async () => {
      // Without call data: calls itself with 2,300 gas and one byte, and returns the success. With it: runs `code`.
      const to = await net.deploy('36601557' + '5f5f60015f5f306108fcf1' + '5f5260205ff3' + '5b' + code);
      expect((await net.call({ to })).body.result).to.equal(word(works ? 1 : 0));
    });
  }

  it('undoes a transaction, with its gas and its nonce, that sends a system contract part of a selector', async () => {
    const stateOf = ({ address }) => ({ balance: net.chain.balanceOf(address), nonce: net.chain.nonceOf(address) });
    const before = stateOf(sender);
    const result = await run({ to: at.careless, data: concat([word(TOKEN_SERVICE), '0x1234']) });
    expect(result).to.include({ result: 'FAIL_INVALID', gas_used: 0 });
    expect(stateOf(sender)).to.eql(before);
  });

  it("runs an account's own functions for a transaction, but not for a contract", async () => {
    const data = concat([id('hbarAllowance(address)').slice(0, 10), word(sender.address)]);
    expect(await run({ to: aliased.address, data })).to.include({ call_result: words(22, 0) });
    const viaContract = await run({ to: at.careless, data: concat([word(aliased.address), data]) });
    expect(viaContract).to.include({ call_result: words(1, 0) });
  });

  it('rolls back a transaction whose trace exceeds 262,144 bytes, and charges the gas that it used', async () => {
    const talk = (bytes) => ({ to: at.talker, data: word(bytes) });
    const nonce = net.chain.nonceOf(sender.address);
    const result = await run({ ...talk(262_145), gasLimit: 15_000_000 });
    expect(result).to.deep.include({ result: 'INSUFFICIENT_GAS', state_changes: [] });
    expect(result.gas_used).to.be.below(250_000);
    expect(net.chain.nonceOf(sender.address)).to.equal(nonce + 1n);
    expect((await net.get(`/contracts/${at.talker}/state`)).state).to.eql([]);
    expect(await messagesOf(talk(262_145))).to.eql([{ message: 'INSUFFICIENT_GAS', detail: '', data: '0x' }]);
    expect((await net.call(talk(260_000))).status).to.equal(200);
    // Both call frames have the output, so it counts twice.
    const forwarded = { to: at.forwarder, data: words(at.talker, 140_000) };
    expect((await messagesOf(forwarded))[0].message).to.equal('INSUFFICIENT_GAS');
  });

  describe('records', () => {
    it('completing a hollow account has a child record, also if the transaction then fails', async () => {
      const wallet = Wallet.createRandom();
      const { accountId } = net.chain.createAccount({ evmAddress: wallet.address.toLowerCase() });
      const result = await net.run(wallet, { to: sender.address, nonce: 7 });
      const records = await recordsOf(result);
      expect(records.map(({ name, result }) => `${name} ${result}`)).to.have.members([
        'ETHEREUMTRANSACTION WRONG_NONCE',
        'CRYPTOUPDATEACCOUNT SUCCESS',
      ]);
      expect((await net.get(`/accounts/${accountId}`)).key.key).to.equal(wallet.publicKey.slice(2));
    });
    it('so has a hollow account that becomes a contract, which then associates with no token by itself', async () => {
      const address = getCreate2Address(at.factory, word(0), keccak256('0x00')).toLowerCase();
      const { contract_id: hollow } = await run({ to: address, value: WEIBARS });
      const [, child] = await recordsOf(await run({ to: at.factory, data: '0x00' }));
      expect(child).to.include({ name: 'CONTRACTCREATEINSTANCE', entity_id: hollow });
      expect(await net.get(`/contracts/${address}`)).to.include({ max_automatic_token_associations: 0 });
    });
    it('lists child records in the order in which they happened', async () => {
      // Asks the system contract at 0x169 for a random seed, and then creates a contract.
      const code = '63d83bf9a15f52' + '5f5f6004601c5f6101695af1' + '5f5f5ff0';
      const [, ...children] = await recordsOf(await run({ to: await net.deploy(code) }));
      expect(children.map(({ name }) => name)).to.eql(['UTILPRNG', 'CONTRACTCREATEINSTANCE']);
    });

    const refusals = [
      ['a wrong nonce', { nonce: 99 }, 0n, 'WRONG_NONCE', true],
      ['a low offer without an allowance', { offer: 1n }, 0n, 'INSUFFICIENT_TX_FEE', true],
      ['more value than the sender has', { value: 10n ** 6n * HBAR * WEIBARS }, 0n, 'INSUFFICIENT_PAYER_BALANCE', true],
      ['another chain id', { chainId: 1 }, 0n, 'WRONG_CHAIN_ID', false],
      ['a negative allowance', {}, -1n, 'NEGATIVE_ALLOWANCE_AMOUNT', false],
      ['a value above 64 bits', { value: 2n ** 63n * WEIBARS }, 0n, 'FAIL_INVALID', false],
    ];
    for (const [what, fields, allowance, status, hasResult] of refusals) {
      it(`${what} fails at consensus, ${hasResult ? 'with' : 'without'} a result in the node's record`, async () => {
        const transaction = net.wrap(net.sign(sender, { to: aliased.address, ...fields }), { allowance });
        expect(await net.statusOf(transaction)).to.equal(status);
        const query = new TransactionRecordQuery({ transactionId: transaction.transactionId });
        const record = await query.setValidateReceiptStatus(false).execute(net.client);
        expect(record.contractFunctionResult?.errorMessage).to.equal(hasResult ? hexOf(status) : undefined);
        expect(record.transactionFee.toTinybars().toString()).to.equal(`${BASE_FEE}`);
      });
    }
  });

  describe('/contracts/call', () => {
    it("estimates with the real mirror's margin", async () => {
      const call = { to: longZero('0.0.999999'), data: '0x12345678', estimate: true };
      // The call uses 21,160 gas, because of EIP-7623's floor on the price of call data. Under Cancun it uses 21,064.
      expect(Number((await net.call(call)).body.result)).to.equal(22_988);
      const cancun = await openHarness({ hardfork: 'cancun' });
      const { body } = await cancun.call(call).finally(() => cancun.close());
      expect(Number(body.result)).to.equal(22_892);
    });
    it("gives a failed token call's status as a second message, and the calling contract no revert data", async () => {
      const { tokenAddress } = net.chain.transferToken({ from: sender.address, to: aliased.address, amount: 5n });
      const transfer = concat([id('transfer(address,uint256)').slice(0, 10), words(aliased.address, 1)]);
      const data = concat([word(tokenAddress), transfer]);
      expect(await messagesOf({ to: at.forwarder, data })).to.eql([
        { message: 'CONTRACT_REVERT_EXECUTED', detail: '', data: '0x' },
        { message: 'INSUFFICIENT_TOKEN_BALANCE', detail: '', data: '' },
      ]);
      expect((await net.call({ to: at.careless, data })).body.result).to.equal(words(0, 0));
    });
    it("takes a deployment with value only if its init code looks like Solidity's", async () => {
      const deployment = { from: sender.address, value: 1, estimate: true };
      expect(await messagesOf({ ...deployment, data: initCodeFor('00') })).to.eql([
        { message: 'Bad Request', detail: 'to field must not be empty' },
      ]);
      expect((await net.call({ ...deployment, data: '0x6080604052' + '5f5f5f39' + '5f5ff3' })).status).to.equal(200);
    });
  });
});
