import {
  AccountId,
  ContractByteCodeQuery,
  ContractCallQuery,
  ContractCreateTransaction,
  ContractDeleteTransaction,
  ContractExecuteTransaction,
  ContractId,
  ContractInfoQuery,
  ContractUpdateTransaction,
  FileCreateTransaction,
  KeyList,
  PrivateKey,
  Timestamp,
} from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { getBytes, hexlify, toUtf8Bytes } from 'ethers';
import { GAS_PRICE, HBAR, initCodeFor, longZero, mirrorId, openHarness, rejection, tinybars, word } from './harness.js';
import { PROGRAMS } from './programs.js';

const DAY = 86_400;
const UNUSED = '0.0.999999';
const ABORT_CHARGE = 21_000n * GAS_PRICE;

describe("devnet: contracts through Hedera's own API", () => {
  const admin = PrivateKey.generateED25519();
  let net, alice, aliceKey;

  before(async () => {
    net = await openHarness();
    [alice] = net.devnet.accounts;
    aliceKey = PrivateKey.fromStringECDSA(alice.privateKey);
  });
  after(() => net.close());

  /** Sends a transaction with the given extra signatures, and gives its status and the operator's whole cost. */
  async function send(transaction, ...signers) {
    transaction.setMaxTransactionFee(20).freezeWith(net.client);
    for (const key of signers) await transaction.sign(key);
    const before = net.chain.balanceOf(net.devnet.operator.accountId);
    const status = await net.statusOf(transaction);
    return { status, cost: before - net.chain.balanceOf(net.devnet.operator.accountId) };
  }
  const statusOf = async (transaction, ...signers) => (await send(transaction, ...signers)).status;
  const resultOf = (transaction) => net.get(`/contracts/results/${mirrorId(transaction.transactionId)}`);

  const creation = (fields = {}, code = PROGRAMS.cell) =>
    new ContractCreateTransaction({ gas: 300_000, bytecode: getBytes(initCodeFor(code)), ...fields });
  async function create(transaction, ...signers) {
    expect(await statusOf(transaction, ...signers)).to.equal('SUCCESS');
    return (await resultOf(transaction)).contract_id;
  }
  const createMutable = (fields, code) => create(creation({ adminKey: admin.publicKey, ...fields }, code), admin);
  const infoOf = (contractId) => new ContractInfoQuery({ contractId }).execute(net.client);
  const call = (contractId, fields) => new ContractExecuteTransaction({ contractId, gas: 100_000, ...fields });

  describe('a deployment', () => {
    it('stores every field, which the node and the mirror then show', async () => {
      const transaction = creation({ adminKey: admin.publicKey, initialBalance: tinybars(7n), contractMemo: 'shop' })
        .setAutoRenewAccountId(alice.accountId)
        .setAutoRenewPeriod(40 * DAY)
        .setMaxAutomaticTokenAssociations(3)
        .setStakedAccountId(alice.accountId)
        .setDeclineStakingReward(true);
      const contractId = await create(transaction, admin, aliceKey);
      const shown = await net.get(`/contracts/${contractId}`);
      expect(shown).to.include({
        memo: 'shop',
        auto_renew_account: alice.accountId,
        auto_renew_period: 40 * DAY,
        max_automatic_token_associations: 3,
        file_id: null,
        expiration_timestamp: `${parseInt(shown.created_timestamp) + 40 * DAY}.000000000`,
      });
      const { contractMemo, autoRenewAccountId, stakingInfo, balance } = await infoOf(contractId);
      expect({
        contractMemo,
        renewer: `${autoRenewAccountId}`,
        stakedTo: `${stakingInfo.stakedAccountId}`,
        declines: stakingInfo.declineStakingReward,
        tinybars: `${balance.toTinybars()}`,
      }).to.eql({
        contractMemo: 'shop',
        renewer: alice.accountId,
        stakedTo: alice.accountId,
        declines: true,
        tinybars: '7',
      });
    });

    it('from a file shows that file, and only then gets the separate constructor arguments', async () => {
      // This init code deploys its last byte, which is the constructor's argument if there is one.
      const initCode = '6001600138035f39' + '60015ff3';
      const upload = new FileCreateTransaction({ contents: initCode, keys: [net.operatorKey.publicKey] });
      const { fileId } = await (await upload.execute(net.client)).getReceipt(net.client);
      const fields = { gas: 300_000, constructorParameters: Uint8Array.of(0x42) };
      const fromFile = await create(new ContractCreateTransaction({ ...fields, bytecodeFileId: fileId }));
      expect(await net.get(`/contracts/${fromFile}`)).to.include({ file_id: `${fileId}`, runtime_bytecode: '0x42' });
      const inline = await create(new ContractCreateTransaction({ ...fields, bytecode: getBytes(`0x${initCode}`) }));
      expect(await net.get(`/contracts/${inline}`)).to.include({ file_id: null, runtime_bytecode: '0xf3' });
    });

    const invalidFields = [
      ['a memo of 101 bytes', (tx) => tx.setContractMemo('m'.repeat(101)), 'MEMO_TOO_LONG'],
      ['a zero byte in the memo', (tx) => tx.setContractMemo('a\0'), 'INVALID_ZERO_BYTE_IN_STRING'],
      ['an auto-renew period of -1', (tx) => tx.setAutoRenewPeriod(-1), 'INVALID_RENEWAL_PERIOD'],
      ['an auto-renew period of a day', (tx) => tx.setAutoRenewPeriod(DAY), 'AUTORENEW_DURATION_NOT_IN_RANGE'],
      ['staking to no account', (tx) => tx.setStakedAccountId(UNUSED), 'INVALID_STAKING_ID'],
      ['staking to no node', (tx) => tx.setStakedNodeId(99), 'INVALID_STAKING_ID'],
      ['-2 associations', (tx) => tx.setMaxAutomaticTokenAssociations(-2), 'INVALID_MAX_AUTO_ASSOCIATIONS'],
      ['a negative balance', (tx) => tx.setInitialBalance(-1), 'CONTRACT_NEGATIVE_VALUE'],
      ['too much gas', (tx) => tx.setGas(15_000_001), 'MAX_GAS_LIMIT_EXCEEDED'],
      ['a proxy account', (tx) => tx.setProxyAccountId('0.0.3'), 'PROXY_ACCOUNT_ID_FIELD_IS_DEPRECATED'],
      ['a system file', (tx) => tx.setBytecodeFileId('0.0.112'), 'INVALID_FILE_ID'],
    ];
    for (const [what, change, status] of invalidFields) {
      it(`with ${what} pays its fee and 21,000 gas`, async () => {
        const transaction = change(creation());
        expect(await send(transaction)).to.eql({ status, cost: 833_333_333n + ABORT_CHARGE });
        expect(await resultOf(transaction)).to.include({ error_message: hexlify(toUtf8Bytes(status)), gas_used: 0 });
      });
    }

    it('needs the signatures of its admin key and of an auto-renew account that exists', async () => {
      expect(await statusOf(creation({ adminKey: admin.publicKey }))).to.equal('INVALID_SIGNATURE');
      expect(await statusOf(creation().setAutoRenewAccountId(alice.accountId))).to.equal('INVALID_SIGNATURE');
      expect(await statusOf(creation().setAutoRenewAccountId(UNUSED))).to.equal('INVALID_AUTORENEW_ACCOUNT');
    });
    it('is refused at once without the gas for a creation', async () => {
      expect(await statusOf(creation({ gas: 52_999 }))).to.equal('precheck INSUFFICIENT_GAS');
    });
    it('passes its admin key and its memo on to the contracts that it creates', async () => {
      const factory = await createMutable({ contractMemo: 'factory' }, PROGRAMS.factory);
      const transaction = call(factory, { functionParameters: Uint8Array.of(0) });
      expect(await statusOf(transaction)).to.equal('SUCCESS');
      const [child] = (await resultOf(transaction)).created_contract_ids;
      const { memo, admin_key: key } = await net.get(`/contracts/${child}`);
      expect({ memo, key: key.key }).to.eql({ memo: 'factory', key: admin.publicKey.toStringRaw() });
    });
  });

  describe('a call', () => {
    let cell;
    before(async () => {
      cell = await create(creation());
    });

    it('with a negative value or too much gas reaches consensus, pays for 21,000 gas and has a result', async () => {
      const negative = call(cell).setPayableAmount(-1);
      expect(await send(negative)).to.eql({ status: 'CONTRACT_NEGATIVE_VALUE', cost: ABORT_CHARGE });
      expect(await resultOf(negative)).to.include({ result: 'CONTRACT_NEGATIVE_VALUE', amount: -100_000_000 });
      expect(await send(call(cell, { gas: 15_000_001 }))).to.eql({
        status: 'MAX_GAS_LIMIT_EXCEEDED',
        cost: ABORT_CHARGE,
      });
    });
    it('to an unused id succeeds, and its result names that id', async () => {
      const transaction = call(UNUSED);
      expect(await send(transaction)).to.eql({ status: 'SUCCESS', cost: 21_000n * GAS_PRICE });
      expect(await resultOf(transaction)).to.include({ contract_id: UNUSED });
    });
    it('pays an account with an alias if it names the account by its number', async () => {
      const before = net.chain.balanceOf(alice.address);
      expect(await statusOf(call(alice.accountId).setPayableAmount(tinybars(5n)))).to.equal('SUCCESS');
      expect(net.chain.balanceOf(alice.address)).to.equal(before + 5n);
    });
    it('as a query for the code of an account gives the proxy code that serves its HBAR allowances', async () => {
      const code = await new ContractByteCodeQuery({ contractId: alice.accountId }).execute(net.client);
      expect(hexlify(code)).to.include(longZero(alice.accountId).slice(2));
    });
    it('as a query cannot write to storage', async () => {
      const query = new ContractCallQuery({ contractId: cell, gas: 100_000, functionParameters: getBytes(word(1)) });
      const error = await rejection(query.setQueryPayment(tinybars(HBAR)).execute(net.client));
      expect(`${error.status}`).to.equal('LOCAL_CALL_MODIFICATION_EXCEPTION');
      expect(error.contractFunctionResult.errorMessage).to.equal('ILLEGAL_STATE_CHANGE');
    });
  });

  describe('an update', () => {
    const update = (contractId, fields) => new ContractUpdateTransaction({ contractId, ...fields });
    const inDays = (days) => new Timestamp(Math.floor(Date.now() / 1000) + days * DAY, 0);

    it('changes the fields that it names, and keeps the others', async () => {
      const contractId = await createMutable({ contractMemo: 'old' });
      const changes = update(contractId, { autoRenewPeriod: 50 * DAY, maxAutomaticTokenAssociations: -1 })
        .setAutoRenewAccountId(alice.accountId)
        .setStakedNodeId(0);
      expect(await statusOf(changes, admin, aliceKey)).to.equal('SUCCESS');
      const changed = { auto_renew_period: 50 * DAY, max_automatic_token_associations: -1 };
      expect(await net.get(`/contracts/${contractId}`)).to.include({
        ...changed,
        memo: 'old',
        auto_renew_account: alice.accountId,
      });
      expect(`${(await infoOf(contractId)).stakingInfo.stakedNodeId}`).to.equal('0');
      const clearing = update(contractId, { contractMemo: '' }).setAutoRenewAccountId(new AccountId(0));
      expect(await statusOf(clearing, admin)).to.equal('SUCCESS');
      expect(await net.get(`/contracts/${contractId}`)).to.include({ ...changed, memo: '', auto_renew_account: null });
      expect(`${(await infoOf(contractId)).autoRenewAccountId}`).to.equal('0.0.0');
    });
    it('needs both keys to replace the admin key, and makes the contract immutable with an empty list', async () => {
      const contractId = await createMutable();
      const replace = () => update(contractId, { adminKey: aliceKey.publicKey });
      expect(await statusOf(replace(), admin)).to.equal('INVALID_SIGNATURE');
      expect(await statusOf(replace(), aliceKey)).to.equal('INVALID_SIGNATURE');
      expect(await statusOf(replace(), admin, aliceKey)).to.equal('SUCCESS');
      expect(await statusOf(update(contractId, { adminKey: new KeyList() }), aliceKey)).to.equal('SUCCESS');
      expect(await statusOf(replace(), aliceKey)).to.equal('MODIFYING_IMMUTABLE_CONTRACT');
    });
    it('lets anyone extend the life of an immutable contract, but not shorten it', async () => {
      const contractId = await create(creation({ autoRenewPeriod: 40 * DAY }));
      const expirationTime = inDays(60);
      expect(await statusOf(update(contractId, { expirationTime }))).to.equal('SUCCESS');
      expect(`${(await infoOf(contractId)).expirationTime}`).to.equal(`${expirationTime}`);
      const shorter = update(contractId, { expirationTime: inDays(59) });
      expect(await statusOf(shorter)).to.equal('EXPIRATION_REDUCTION_NOT_ALLOWED');
    });
    it('refuses invalid fields, and then changes nothing', async () => {
      const contractId = await createMutable({ maxAutomaticTokenAssociations: 5 });
      const before = await net.get(`/contracts/${contractId}`);
      const cases = [
        [{ contractMemo: 'm'.repeat(101), maxAutomaticTokenAssociations: 9 }, 'MEMO_TOO_LONG'],
        [{ autoRenewPeriod: DAY }, 'AUTORENEW_DURATION_NOT_IN_RANGE'],
        [{ expirationTime: inDays(100) }, 'INVALID_EXPIRATION_TIME'],
        [{ maxAutomaticTokenAssociations: 4 }, 'EXISTING_AUTOMATIC_ASSOCIATIONS_EXCEED_GIVEN_LIMIT'],
        [{ stakedAccountId: UNUSED }, 'INVALID_STAKING_ID'],
        [{ adminKey: ContractId.fromString(contractId) }, 'precheck INVALID_ADMIN_KEY'],
        [{ contractId: alice.accountId }, 'INVALID_CONTRACT_ID'],
      ];
      for (const [fields, status] of cases) expect(await statusOf(update(contractId, fields), admin)).to.equal(status);
      expect(await net.get(`/contracts/${contractId}`)).to.eql(before);
    });
  });

  describe('a deletion', () => {
    const remove = (contractId, fields) => new ContractDeleteTransaction({ contractId, ...fields });

    it('pays out the balance, after which the contract runs no code', async () => {
      const contractId = await createMutable({ initialBalance: tinybars(9n) }, PROGRAMS.reverter);
      const before = net.chain.balanceOf(alice.address);
      const deletion = () => remove(contractId, { transferAccountId: alice.accountId });
      expect(await statusOf(deletion())).to.equal('INVALID_SIGNATURE');
      expect(await statusOf(deletion(), admin)).to.equal('SUCCESS');
      expect(net.chain.balanceOf(alice.address)).to.equal(before + 9n);
      expect(await net.get(`/contracts/${contractId}`)).to.include({ deleted: true, obtainer_id: alice.accountId });
      expect((await infoOf(contractId)).isDeleted).to.equal(true);
      const error = await rejection(new ContractByteCodeQuery({ contractId }).execute(net.client));
      expect(`${error.status}`).to.equal('CONTRACT_DELETED');
      expect(await statusOf(call(contractId))).to.equal('SUCCESS');
      expect(await statusOf(deletion(), admin)).to.equal('CONTRACT_DELETED');
    });
    it('is refused without a proper recipient for the balance, or for an immutable contract', async () => {
      const contractId = await createMutable();
      const guarded = net.chain.createAccount({ receiverSigRequired: true });
      const cases = [
        [{}, 'precheck OBTAINER_REQUIRED'],
        [{ transferAccountId: UNUSED }, 'INVALID_TRANSFER_ACCOUNT_ID'],
        [{ transferContractId: UNUSED }, 'INVALID_CONTRACT_ID'],
        [{ transferContractId: contractId }, 'OBTAINER_SAME_CONTRACT_ID'],
        [{ transferAccountId: guarded.accountId }, 'INVALID_SIGNATURE'],
        [{ transferAccountId: '0.0.802' }, 'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED'],
        [{ contractId: await create(creation()), transferAccountId: '0.0.3' }, 'MODIFYING_IMMUTABLE_CONTRACT'],
      ];
      for (const [fields, status] of cases) expect(await statusOf(remove(contractId, fields), admin)).to.equal(status);
    });
  });
});
