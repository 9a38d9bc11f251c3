import { proto } from '@hiero-ledger/proto';
import * as sdk from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { concat, getBytes, Interface, toUtf8String, ZeroAddress } from 'ethers';
import fc from 'fast-check';
import { BASE_FEE, freshAddress, GAS_PRICE, HBAR, longZero, mirrorId, rejection, word } from '../harness.js';
import { Dapp, HTS, keyFor, Proxy, SCHEDULES, system, tokenStruct } from '../tokens/abi.js';
import { idOf, statusOf } from '../tokens/kit.js';
import { openTopicKit } from '../topics/kit.js';
import { scheduleAbi, Timer, timerAbi } from './abi.js';

const SEED = Number(process.env.SEED ?? 31);
const DAY = 86_400;
const dappAbi = new Interface(Dapp.abi);
const wire = (key) => key.publicKey._toProtobufKey();
const numOf = (id) => Number(String(id).split('.')[2]);
const accountID = ({ accountId }) => ({ accountNum: numOf(accountId) });
const lines = (from, to, amount) => [
  { accountID: accountID(from), amount: -Number(amount) },
  { accountID: accountID(to), amount: Number(amount) },
];
const payment = (from, to, amount = HBAR) => ({
  cryptoTransfer: { transfers: { accountAmounts: lines(from, to, amount) } },
});

describe('devnet: schedules', () => {
  let net, alice, bob;

  before(async () => (net = await openTopicKit()));
  beforeEach(() => {
    [alice, bob] = [net.user(), net.user()];
  });
  after(() => net.close());

  const inSeconds = (seconds) => Math.floor(net.now() / 1000) + seconds;
  const waiting = (seconds) => ({ waitForExpiry: true, expirationTime: { seconds: inSeconds(seconds) } });
  const balanceOf = ({ accountId }) => net.chain.balanceOf(accountId);
  const keysOf = (users) => ({ signers: users.map(({ key }) => key) });
  const infoOf = (scheduleId) => new sdk.ScheduleInfoQuery({ scheduleId }).execute(net.client);

  /** The SDK dates its transactions by the real clock, so all the tests together may skip only about a minute. */
  async function pass(seconds) {
    net.advanceClock(1000 * seconds);
    await net.idle();
  }

  /** Gives the status, and the schedule's id if the record names one. */
  async function create(body, fields = {}, signers = []) {
    const scheduledTransactionBody = { transactionFee: Number(50n * HBAR), ...body };
    const status = await net.sendBody({ scheduleCreate: { scheduledTransactionBody, ...fields } }, keysOf(signers));
    const [record] = (await net.get('/transactions?transactiontype=SCHEDULECREATE&limit=1')).transactions;
    return { status, id: record?.entity_id };
  }
  const change = (field, id, signers) =>
    net.sendBody({ [field]: { scheduleID: { scheduleNum: numOf(id) } } }, keysOf(signers));
  const sign = (id, ...signers) => change('scheduleSign', id, signers);
  const remove = (id, ...signers) => change('scheduleDelete', id, signers);

  /** The mirror's record of the transaction that a schedule ran, or undefined if it has not run. */
  async function runOf(id) {
    const { executed_timestamp: time } = await net.get(`/schedules/${id}`);
    return time ? (await net.get(`/transactions?timestamp=${time}`)).transactions[0] : undefined;
  }

  async function deploy(data, hbar = 100n) {
    const { address, contract_id: accountId } = await net.run(alice, { data, gasLimit: 3_000_000 });
    if (hbar > 0n) await net.sendBody(payment({ accountId: net.operator }, { accountId }, hbar * HBAR));
    return { address, accountId };
  }

  describe("through Hedera's API", () => {
    it('runs a transfer when the last key signs, and shows it to the SDK and on the mirror', async () => {
      const transfer = new sdk.TransferTransaction()
        .addHbarTransfer(alice.accountId, -1)
        .addHbarTransfer(bob.accountId, 1);
      const creation = new sdk.ScheduleCreateTransaction({ scheduleMemo: 'rent' }).setScheduledTransaction(transfer);
      const { scheduleId, scheduledTransactionId } = await net.receiptOf(creation);
      const before = balanceOf(bob);
      expect((await infoOf(scheduleId)).executed).to.equal(null);
      expect(await sign(scheduleId, bob)).to.equal('NO_NEW_VALID_SIGNATURES');
      expect(await sign(scheduleId, alice)).to.equal('SUCCESS');
      expect(await sign(scheduleId, alice)).to.equal('SCHEDULE_ALREADY_EXECUTED');
      expect(balanceOf(bob) - before).to.equal(HBAR);

      const info = await infoOf(scheduleId);
      expect(info.executed).not.to.equal(null);
      expect(info.signers.toArray().map(String)).to.have.members(
        [net.operatorKey, alice.key].map((key) => String(key.publicKey)),
      );
      const record = await new sdk.TransactionRecordQuery({ transactionId: scheduledTransactionId }).execute(
        net.client,
      );
      expect(String(record.scheduleRef)).to.equal(String(scheduleId));
      expect(record.transactionId.scheduled).to.equal(true);
      expect(record.transactionFee.toTinybars().toNumber()).to.equal(0);

      const namesAt = async (filter) =>
        (await net.get(`/transactions/${mirrorId(creation.transactionId)}${filter}`)).transactions.map(
          ({ name }) => name,
        );
      expect(await namesAt('')).to.eql(['SCHEDULECREATE', 'CRYPTOTRANSFER']);
      expect(await namesAt('?scheduled=true')).to.eql(['CRYPTOTRANSFER']);
      expect(await namesAt('?scheduled=false')).to.eql(['SCHEDULECREATE']);
      expect(await runOf(scheduleId)).to.include({ scheduled: true, nonce: 0, parent_consensus_timestamp: null });
      const shown = await net.get(`/schedules/${scheduleId}`);
      expect(shown).to.include({
        memo: 'rent',
        creator_account_id: net.operator,
        expiration_time: null,
        deleted: false,
      });
      expect(shown.signatures).to.have.length(3);
    });

    it('lists schedules by creator and by id, a page at a time', async () => {
      const ids = [];
      for (const memo of ['a', 'b', 'c']) {
        const scheduleCreate = { scheduledTransactionBody: payment(bob, alice), memo };
        await net.sendBody({ scheduleCreate }, { payer: alice });
        ids.push((await net.get('/schedules?order=desc&limit=1')).schedules[0].schedule_id);
      }
      const listed = async (filters) =>
        (await net.getAll(`/schedules?account.id=${alice.accountId}&${filters}`, 'schedules')).map(
          (one) => one.schedule_id,
        );
      expect(await listed('limit=2')).to.eql(ids);
      expect(await listed(`schedule.id=lt:${ids[2]}&order=desc`)).to.eql([ids[1], ids[0]]);
      expect((await net.request('/schedules/rent')).status).to.equal(400);
    });

    it('collects the keys of a threshold, and needs the signature of a named payer', async () => {
      const [carol, sponsor] = [net.user(), net.user()];
      const key = new sdk.KeyList(
        [alice, bob, carol].map((user) => user.key.publicKey),
        2,
      );
      const vault = await net.receiptOf(new sdk.AccountCreateTransaction({ key, initialBalance: 5 }));
      const { id } = await create(payment(vault, alice), { payerAccountID: accountID(sponsor) }, [alice]);
      expect(await sign(id, alice)).to.equal('NO_NEW_VALID_SIGNATURES');
      expect(await sign(id, carol)).to.equal('SUCCESS');
      expect(await runOf(id)).to.equal(undefined);
      expect(await sign(id, sponsor)).to.equal('SUCCESS');
      expect(await runOf(id)).to.include({ result: 'SUCCESS' });
    });

    it('judges the signatures by the keys that accounts have now', async () => {
      const { id } = await create(payment(alice, bob), { payerAccountID: accountID(bob) }, [alice]);
      net.chain.changeKey(alice.accountId);
      expect(await sign(id, bob)).to.equal('SUCCESS');
      expect(await runOf(id)).to.equal(undefined);
      net.chain.changeKey(alice.accountId, alice.privateKey);
      expect(await sign(id)).to.equal('SUCCESS');
      expect(await runOf(id)).to.include({ result: 'SUCCESS' });
    });

    it('names the first of two identical schedules, until that one has expired', async () => {
      const fields = { expirationTime: { seconds: inSeconds(3) } };
      const first = await create(payment(alice, bob), fields);
      const again = await create(payment(alice, bob), { ...fields, payerAccountID: accountID(bob) }, [alice]);
      expect(again).to.eql({ status: 'IDENTICAL_SCHEDULE_ALREADY_CREATED', id: first.id });
      expect((await create(payment(alice, bob), { ...fields, memo: 'other' })).status).to.equal('SUCCESS');
      await pass(3);
      expect(await sign(first.id, alice)).to.equal('INVALID_SCHEDULE_ID');
      expect((await rejection(infoOf(first.id))).status).to.equal(sdk.Status.InvalidScheduleId);
      expect(await runOf(first.id)).to.equal(undefined);
    });

    it('lets only the admin key delete a schedule, which then never runs', async () => {
      const { id } = await create(payment(alice, bob), { ...waiting(3), adminKey: wire(bob.key) }, [alice, bob]);
      expect(await remove(id, alice)).to.equal('INVALID_SIGNATURE');
      expect(await remove(id, bob)).to.equal('SUCCESS');
      expect(await remove(id, bob)).to.equal('SCHEDULE_ALREADY_DELETED');
      expect(await sign(id, alice)).to.equal('SCHEDULE_ALREADY_DELETED');
      expect(await remove((await create(payment(alice, bob))).id)).to.equal('SCHEDULE_IS_IMMUTABLE');
      await pass(3);
      expect(await net.get(`/schedules/${id}`)).to.include({ deleted: true, executed_timestamp: null });
    });

    it('refuses schedules that Hedera refuses', async () => {
      const good = payment(alice, bob);
      const hollow = net.chain.createAccount({ evmAddress: freshAddress() });
      const unbalanced = { cryptoTransfer: { transfers: { accountAmounts: lines(alice, bob, 1n).slice(1) } } };
      const cases = [
        ['precheck MISSING_EXPIRY_TIME', good, { waitForExpiry: true }],
        ['precheck INVALID_TRANSACTION', good, { scheduledTransactionBody: undefined }],
        ['SCHEDULE_EXPIRATION_TIME_MUST_BE_HIGHER_THAN_CONSENSUS_TIME', good, waiting(0)],
        ['SCHEDULE_EXPIRATION_TIME_TOO_FAR_IN_FUTURE', good, waiting(63 * DAY)],
        ['ACCOUNT_ID_DOES_NOT_EXIST', good, { payerAccountID: { accountNum: 999_999 } }],
        ['INVALID_SIGNATURE', good, { adminKey: wire(bob.key) }],
        ['INVALID_ADMIN_KEY', good, { adminKey: { keyList: { keys: [] } } }],
        ['INVALID_ACCOUNT_ID', good, { payerAccountID: accountID(hollow) }],
        ['UNRESOLVABLE_REQUIRED_SIGNERS', { cryptoUpdateAccount: { accountIDToUpdate: accountID(bob), key: {} } }],
        ['INVALID_CONTRACT_ID', { contractCall: { contractID: { evmAddress: Uint8Array.of(1) }, gas: 50_000 } }],
        ['MEMO_TOO_LONG', good, { memo: 'x'.repeat(101) }],
        ['MEMO_TOO_LONG', { ...good, memo: 'x'.repeat(101) }],
        ['INVALID_ACCOUNT_AMOUNTS', unbalanced],
        ['UNRESOLVABLE_REQUIRED_SIGNERS', payment({ accountId: '0.0.999999' }, bob)],
        ['UNRESOLVABLE_REQUIRED_SIGNERS', payment(hollow, bob)],
        ['UNRESOLVABLE_REQUIRED_SIGNERS', { tokenMint: { token: { tokenNum: 999_999 }, amount: 1 } }],
        ['SCHEDULED_TRANSACTION_NOT_IN_WHITELIST', { cryptoDelete: { deleteAccountID: accountID(bob) } }],
        ['NOT_SUPPORTED', { nodeDelete: { nodeId: 1 } }],
        ['INSUFFICIENT_GAS', { contractCall: { contractID: { contractNum: 5000 }, gas: 20_999 } }],
        ['SCHEDULE_EXPIRY_IS_BUSY', { contractCall: { contractID: { contractNum: 5000 }, gas: 15_000_001 } }],
      ];
      for (const [status, body, fields] of cases) expect((await create(body, fields)).status).to.equal(status);
    });

    it('waits for the signatures of a transaction that would fail, and only then looks at the state', async () => {
      const token = { tokenNum: numOf(await net.createToken({ supplyKey: alice.key.publicKey })) };
      const nobody = { accountId: '0.0.999999' };
      const tokens = (from, to) => ({ cryptoTransfer: { tokenTransfers: [{ token, transfers: lines(from, to, 5) }] } });
      const grant = { tokenId: { tokenNum: 999_999 }, owner: accountID(alice), spender: accountID(bob), amount: 1 };
      const cases = {
        INVALID_TOKEN_ID: { cryptoApproveAllowance: { tokenAllowances: [grant] } },
        INVALID_TOKEN_BURN_AMOUNT: { tokenBurn: { token, amount: 1000 } },
        INVALID_ACCOUNT_ID: tokens(alice, nobody),
        SUCCESS: tokens(alice, bob),
      };
      const ids = {};
      for (const [result, body] of Object.entries(cases)) {
        const { status, id } = await create(body);
        expect(status, result).to.equal('SUCCESS');
        expect(await runOf(id), result).to.equal(undefined);
        ids[result] = id;
      }
      await net.sendBody(tokens({ accountId: net.operator }, alice));
      for (const [result, id] of Object.entries(ids)) {
        await sign(id, alice);
        expect(await runOf(id)).to.include({ result });
      }
    });

    it("keeps the signature of a token's new key until the old key has signed too", async () => {
      const token = { tokenNum: numOf(await net.createToken({ supplyKey: alice.key.publicKey })) };
      const { id } = await create({ tokenUpdate: { token, supplyKey: wire(bob.key) } });
      expect(await sign(id, bob)).to.equal('SUCCESS');
      expect(await sign(id, alice)).to.equal('SUCCESS');
      expect(await runOf(id)).to.include({ result: 'SUCCESS' });
    });

    it('limits the number of schedules that expire in one second', async () => {
      const fields = waiting(10 * DAY);
      const send = (scheduledTransactionBody, memo) =>
        net.sendBody({ scheduleCreate: { scheduledTransactionBody, ...fields, memo } }, { payer: alice });
      const account = { cryptoCreateAccount: { key: wire(bob.key), autoRenewPeriod: { seconds: 90 * DAY } } };
      for (const memo of ['a', 'b', 'c']) expect(await send(account, memo)).to.equal('SUCCESS');
      expect(await send(account, 'd')).to.equal('SCHEDULE_EXPIRY_IS_BUSY');
      for (let count = 3; count < 100; count++) expect(await send(payment(alice, bob), `${count}`)).to.equal('SUCCESS');
      expect(await send(payment(alice, bob), 'last')).to.equal('precheck BUSY');
    });

    it('records the failure of a scheduled transaction, while the schedule itself succeeds', async () => {
      const overdraft = await create(payment(alice, bob, balanceOf(alice) + 1n), {}, [alice]);
      expect(overdraft.status).to.equal('SUCCESS');
      expect(await runOf(overdraft.id)).to.include({ result: 'INSUFFICIENT_ACCOUNT_BALANCE' });
      const account = { key: wire(bob.key), autoRenewPeriod: { seconds: 90 * DAY } };
      const cheap = await create({ cryptoCreateAccount: account, transactionFee: 1 });
      expect(await runOf(cheap.id)).to.include({ result: 'INSUFFICIENT_TX_FEE' });
      // Finding out who must sign uses up no entity number.
      const paid = await create({ cryptoCreateAccount: account });
      expect(numOf(paid.id)).to.equal(numOf(cheap.id) + 1);
      expect(numOf((await runOf(paid.id)).entity_id)).to.equal(numOf(paid.id) + 1);
    });

    it("needs the admin key of a contract that it deploys, and charges a new account's fee to the named payer", async () => {
      const contractCreateInstance = {
        initcode: getBytes(Dapp.bytecode),
        gas: 1_000_000,
        adminKey: wire(bob.key),
        autoRenewPeriod: { seconds: 90 * DAY },
      };
      const deployment = await create({ contractCreateInstance });
      expect(await runOf(deployment.id)).to.equal(undefined);
      await sign(deployment.id, bob);
      expect(await runOf(deployment.id)).to.include({ name: 'CONTRACTCREATEINSTANCE', result: 'SUCCESS' });

      const gift = payment(alice, bob);
      gift.cryptoTransfer.transfers.accountAmounts[1].accountID = { alias: getBytes(freshAddress()) };
      const before = balanceOf(bob);
      await create(gift, { payerAccountID: accountID(bob) }, [alice, bob]);
      const [created] = (await net.get('/transactions?limit=1')).transactions;
      expect(created).to.include({ name: 'CRYPTOCREATEACCOUNT', charged_tx_fee: Number(before - balanceOf(bob)) });
      expect(created.transfers.map(({ account }) => account)).to.eql(['0.0.802', bob.accountId]);
    });

    it('lists the child records of a triggered schedule under the transaction that gave the last signature', async () => {
      const gift = payment(alice, bob);
      gift.cryptoTransfer.transfers.accountAmounts[1].accountID = { alias: getBytes(freshAddress()) };
      const { id } = await create(gift);
      const signing = new sdk.ScheduleSignTransaction({ scheduleId: id });
      const { scheduledTransactionId } = await net.receiptOf(signing, [alice.key]);
      const recordOf = (transactionId) =>
        new sdk.TransactionRecordQuery({ transactionId, includeChildren: true }).execute(net.client);
      const { children, consensusTimestamp } = await recordOf(signing.transactionId);
      expect(children.map(({ transactionId }) => String(transactionId))).to.eql([`${signing.transactionId}/1`]);
      expect(children[0].parentConsensusTimestamp).to.eql(consensusTimestamp);
      expect((await recordOf(scheduledTransactionId)).children).to.eql([]);
    });

    it('runs waiting schedules at their own times, oldest first, with the signatures that they have', async () => {
      const [soon, later] = [waiting(3), waiting(4)];
      const last = await create(payment(alice, bob, 3n), later, [alice]);
      const signed = await create(payment(alice, bob, 1n), soon, [alice]);
      const unsigned = await create(payment(alice, bob, 2n), soon);
      const unpaid = await create(payment(alice, bob, 4n), { ...soon, payerAccountID: accountID(bob) }, [alice]);
      expect(await runOf(signed.id)).to.equal(undefined);
      await pass(6);
      const runs = await Promise.all([signed, unsigned, unpaid, last].map(({ id }) => runOf(id)));
      expect(runs.map(({ result }) => result)).to.eql([
        'SUCCESS',
        'INVALID_SIGNATURE',
        'INVALID_PAYER_SIGNATURE',
        'SUCCESS',
      ]);
      const times = runs.map((run) => run.consensus_timestamp);
      expect(times).to.eql(times.toSorted());
      expect(times[0]).to.equal(`${soon.expirationTime.seconds}.000000000`);
      expect(times[3]).to.equal(`${later.expirationTime.seconds}.000000000`);
      expect(BigInt(runs[0].charged_tx_fee)).to.equal(BASE_FEE);
    });
  });

  describe('through the system contract', () => {
    let dapp, timer;

    before(async () => {
      alice = net.user();
      timer = await deploy(Timer.bytecode);
    });
    beforeEach(async () => (dapp = await deploy(Dapp.bytecode)));

    /** Has `by` call a method: a contract, or with `as` an account. `id` is the schedule that the method returns. */
    async function send(name, args, { to = SCHEDULES, by = dapp, as, how = 'call' } = {}) {
      const data = scheduleAbi.encodeFunctionData(name, args);
      const call = as ? { to, data } : { to: by.address, data: dappAbi.encodeFunctionData(how, [to, data]) };
      const result = await net.run(as ?? alice, { ...call, gasLimit: 3_000_000 });
      const direct = [result.result === 'SUCCESS', result.call_result];
      const [ok, output] = as ? direct : dappAbi.decodeFunctionResult(how, result.call_result);
      const values = output === '0x' ? [] : [...scheduleAbi.decodeFunctionResult(name, output)];
      const address = typeof values[1] === 'string' ? values[1] : undefined;
      return { ok, values, result, status: statusOf(values[0]), address, id: address && idOf(address) };
    }
    const ring = (seconds, { gas = 200_000, value = 0, tag = 1 } = {}) => [
      inSeconds(seconds),
      gas,
      value,
      timerAbi.encodeFunctionData('ring', [tag]),
    ];
    const resultOf = async (id) =>
      (await net.get(`/contracts/results?internal=true&timestamp=${(await runOf(id)).consensus_timestamp}`)).results[0];

    it('runs a call at its time, from the contract that pays, which gets its unused gas back', async () => {
      const { status, id } = await send('scheduleCall', [timer.address, ...ring(3, { value: 7 })]);
      expect(status).to.equal('SUCCESS');
      const [paid, received] = [balanceOf(dapp), balanceOf(timer)];
      await pass(3);
      const run = await runOf(id);
      expect(run).to.include({ name: 'CONTRACTCALL', result: 'SUCCESS', scheduled: true, nonce: 53 });
      const result = await resultOf(id);
      expect(result.from).to.equal(longZero(dapp.accountId));
      expect(paid - balanceOf(dapp)).to.equal(7n + BigInt(result.gas_used) * GAS_PRICE);
      expect(balanceOf(timer) - received).to.equal(7n);
      // Like Hedera's mirror, this one lists the call only among the internal results.
      expect((await net.get(`/contracts/results?timestamp=${run.consensus_timestamp}`)).results).to.eql([]);
    });

    it("runs a call on its payer's signature, and then charges the whole gas limit", async () => {
      const { id, address } = await send('executeCallOnPayerSignature', [timer.address, bob.address, ...ring(DAY)]);
      expect((await send('signSchedule()', [], { to: address, as: alice })).status).to.equal('NO_NEW_VALID_SIGNATURES');
      expect((await send('signSchedule()', [], { to: address, as: bob })).status).to.equal('SUCCESS');
      const run = await runOf(id);
      expect(run.result).to.equal('SUCCESS');
      expect(run.transfers[1]).to.include({ account: bob.accountId, amount: -200_000 * Number(GAS_PRICE) });
    });

    it('fails a call whose payer has not signed, or cannot pay', async () => {
      const unsigned = await send('scheduleCallWithPayer', [timer.address, bob.address, ...ring(3)]);
      const unfunded = await send('scheduleCall', [timer.address, ...ring(3)], { by: await deploy(Dapp.bytecode, 0n) });
      await pass(3);
      expect((await runOf(unsigned.id)).result).to.equal('INVALID_PAYER_SIGNATURE');
      expect((await runOf(unfunded.id)).result).to.equal('INSUFFICIENT_PAYER_BALANCE');
    });

    it('returns a status for a call that cannot be scheduled, and halts for a payer that does not exist', async () => {
      const terms = ring(DAY);
      const first = await send('scheduleCall', [timer.address, ...terms]);
      const again = await send('scheduleCall', [timer.address, ...terms]);
      expect(again).to.include({ status: 'IDENTICAL_SCHEDULE_ALREADY_CREATED', id: first.id });
      const cases = {
        SCHEDULE_EXPIRATION_TIME_MUST_BE_HIGHER_THAN_CONSENSUS_TIME: [timer.address, ...ring(-1)],
        SCHEDULE_EXPIRATION_TIME_TOO_FAR_IN_FUTURE: [timer.address, 2n ** 255n, ...terms.slice(1)],
        INSUFFICIENT_GAS: [timer.address, ...ring(DAY, { gas: 1000 })],
        INVALID_CONTRACT_ID: [ZeroAddress, ...terms],
      };
      for (const [status, args] of Object.entries(cases)) {
        expect(await send('scheduleCall', args)).to.include({ status, address: ZeroAddress });
      }
      expect((await send('scheduleCallWithPayer', [timer.address, freshAddress(), ...terms])).ok).to.equal(false);
      expect((await send('scheduleCall', [timer.address, ...ring(99)], { how: 'staticCall' })).ok).to.equal(false);
      expect((await send('scheduleCall', [timer.address, ...ring(99)], { how: 'delegateCall' })).ok).to.equal(false);
    });

    it('has 15 million gas for each second', async () => {
      const [second, , ...rest] = ring(2 * DAY);
      const hasRoom = async (...args) => (await send('hasScheduleCapacity', args, { how: 'staticCall' })).values[0];
      await send('scheduleCall', [timer.address, second, 14_000_000, ...rest]);
      expect(await hasRoom(second, 1_000_000)).to.equal(true);
      expect(await hasRoom(second, 1_000_001)).to.equal(false);
      expect(await hasRoom(second + 1, 15_000_000)).to.equal(true);
      expect(await hasRoom(inSeconds(-1), 1)).to.equal(false);
      const { status } = await send('scheduleCall', [timer.address, second, 1_000_001, ...rest]);
      expect(status).to.equal('SCHEDULE_EXPIRY_IS_BUSY');
    });

    it('fails a whole transaction that schedules a second call', async () => {
      const newest = async () => (await net.get('/schedules?order=desc&limit=1')).schedules;
      const before = await newest();
      const data = timerAbi.encodeFunctionData('ringTwiceAt', [inSeconds(DAY)]);
      const { result } = await net.run(alice, { to: timer.address, data, gasLimit: 5_000_000 });
      expect(result).to.equal('NO_SCHEDULING_ALLOWED_AFTER_SCHEDULED_RECURSION');
      expect(await newest()).to.eql(before);
    });

    it('does not let a call that runs at once schedule another', async () => {
      const data = timerAbi.encodeFunctionData('runAgain', [0]);
      expect((await net.run(alice, { to: timer.address, data, gasLimit: 2_000_000 })).result).to.equal('SUCCESS');
      const [{ schedule_id: id }] = (await net.get('/schedules?order=desc&limit=1')).schedules;
      expect(await runOf(id)).to.include({ result: 'NO_SCHEDULING_ALLOWED_AFTER_SCHEDULED_RECURSION', nonce: 53 });
    });

    it('lets only the creating contract delete a call, by either address', async () => {
      const first = await send('scheduleCall', [timer.address, ...ring(DAY, { tag: 1 })]);
      const second = await send('scheduleCall', [timer.address, ...ring(DAY, { tag: 2 })]);
      expect((await send('deleteSchedule(address)', [first.address], { as: alice })).status).to.equal(
        'INVALID_SIGNATURE',
      );
      expect((await send('deleteSchedule(address)', [first.address])).status).to.equal('SUCCESS');
      expect((await send('deleteSchedule(address)', [first.address])).status).to.equal('SCHEDULE_ALREADY_DELETED');
      expect((await send('deleteSchedule()', [], { to: second.address })).status).to.equal('SUCCESS');
      expect((await net.get(`/schedules/${second.id}`)).deleted).to.equal(true);
    });

    it("lets an account delete its schedule only at the schedule's address", async () => {
      const address = longZero((await create(payment(alice, bob), { adminKey: wire(bob.key) }, [bob])).id);
      expect((await send('deleteSchedule(address)', [address], { as: bob })).status).to.equal('UNAUTHORIZED');
      expect((await send('deleteSchedule()', [], { to: address, as: bob })).status).to.equal('SUCCESS');
    });

    it("counts a contract's authorization, unless it is reverted or comes from delegated code", async () => {
      const { id } = await create(payment(dapp, bob));
      await send('authorizeSchedule', [longZero(id)], { how: 'revertedCall' });
      expect(await runOf(id)).to.equal(undefined);
      expect((await send('authorizeSchedule', [longZero(id)])).status).to.equal('SUCCESS');
      expect((await runOf(id)).result).to.equal('SUCCESS');

      const proxy = await deploy(concat([Proxy.bytecode, word(dapp.address)]));
      const fromProxy = await create(payment(proxy, bob));
      expect((await send('authorizeSchedule', [longZero(fromProxy.id)], { by: proxy })).status).to.equal('SUCCESS');
      expect(await runOf(fromProxy.id)).to.equal(undefined);
      expect((await send('authorizeSchedule', [longZero('0.0.999999')])).ok).to.equal(false);
    });

    it("accepts signatures of the schedule's id, for this chain", async () => {
      const { id } = await create(payment(bob, alice));
      const submit = (message, v = []) => {
        const pair = bob.key.publicKey._toProtobufSignature(bob.key.sign(getBytes(message)));
        pair.ECDSASecp256k1 = Uint8Array.of(...pair.ECDSASecp256k1, ...v);
        return send('signSchedule(address,bytes)', [
          longZero(id),
          proto.SignatureMap.encode({ sigPair: [pair] }).finish(),
        ]);
      };
      const message = `0x${numOf(id).toString(16).padStart(48, '0')}`;
      expect((await submit(longZero(id))).status).to.equal('NO_NEW_VALID_SIGNATURES');
      expect((await submit(message, [37])).ok).to.equal(false);
      expect((await submit(message, [27])).status).to.equal('SUCCESS');
      expect((await runOf(id)).result).to.equal('SUCCESS');
    });

    it('schedules the creation and the update of a token, and describes the token to be created', async () => {
      const native = (name, args, payer = dapp) =>
        send('scheduleNative', [HTS, system.encodeFunctionData(name, args), payer.address]);
      const token = tokenStruct(bob.address, { keys: [keyFor('admin supply', { contractId: dapp.address })] });
      const fees = [[[5, ZeroAddress, true, false, bob.address]], [[1, 10, 1, 9, false, bob.address]]];
      const creation = await native('createFungibleTokenWithCustomFees', [token, 500, 3, ...fees], bob);
      const [, { info, decimals }] = (await send('getScheduledCreateFungibleTokenInfo', [creation.address])).values;
      expect({ name: info.token.name, supply: info.supply, decimals }).to.eql({
        name: 'Gold',
        supply: 500n,
        decimals: 3n,
      });
      expect(info[5][0][0]).to.equal(5n);
      const wrongType = await send('getScheduledCreateNonFungibleTokenInfo', [creation.address], { as: alice });
      expect(toUtf8String(wrongType.result.error_message)).to.equal('INVALID_SCHEDULE_ID');

      // Hedera gives such a transaction a maximum fee of zero. So to see what it does, schedule it again with a fee.
      async function rerun({ id }) {
        const { transaction_body: encoded } = await net.get(`/schedules/${id}`);
        return (await create(proto.SchedulableTransactionBody.decode(Buffer.from(encoded, 'base64')))).id;
      }
      const authorize = (id) => send('authorizeSchedule', [longZero(id)]);
      await sign(creation.id, bob);
      expect(await runOf(creation.id)).to.include({ name: 'TOKENCREATION', result: 'INSUFFICIENT_TX_FEE' });
      const paidCreation = await rerun(creation);
      await sign(paidCreation, bob);
      await authorize(paidCreation);
      const run = await runOf(paidCreation);
      expect(run).to.include({ name: 'TOKENCREATION', result: 'SUCCESS' });
      const created = await net.get(`/tokens/${run.entity_id}`);
      expect(created).to.include({ total_supply: '500', treasury_account_id: bob.accountId });
      expect(created.custom_fees.fractional_fees).to.have.length(1);

      const changes = tokenStruct(ZeroAddress, { name: 'Lead', keys: [], expiry: [0, ZeroAddress, 0] });
      await authorize(await rerun(await native('updateTokenInfo', [longZero(run.entity_id), changes])));
      expect((await net.get(`/tokens/${run.entity_id}`)).name).to.equal('Lead');

      const nft = await native('createNonFungibleToken', [token]);
      const [, { owner }] = (await send('getScheduledCreateNonFungibleTokenInfo', [nft.address])).values;
      expect(owner.toLowerCase()).to.equal(longZero(bob.accountId));
      expect(await native('deleteToken', [longZero(run.entity_id)])).to.deep.include({ ok: true, values: [] });
    });

    it(`conserves HBAR and tokens, whichever way schedules are made and signed (seed ${SEED})`, async () => {
      const tokenId = await net.createToken({ initialSupply: 300 });
      const token = { tokenNum: numOf(tokenId) };
      const parties = [alice, bob, dapp];
      const tokens = (from, to, amount) => ({
        cryptoTransfer: { tokenTransfers: [{ token, transfers: lines(from, to, amount) }] },
      });
      await net.run(alice, {
        to: dapp.address,
        data: dappAbi.encodeFunctionData('call', [
          HTS,
          system.encodeFunctionData('associateToken', [dapp.address, longZero(String(tokenId))]),
        ]),
        gasLimit: 2_000_000,
      });
      for (const party of parties) await net.sendBody(tokens({ accountId: net.operator }, party, 100));
      const total = async () =>
        (await net.getAll('/balances?limit=100', 'balances')).reduce((sum, { balance }) => sum + BigInt(balance), 0n);
      const hbarBefore = await total();

      const step = fc.record({
        asset: fc.constantFrom('hbar', 'token', 'token', 'call'),
        from: fc.nat(2),
        amount: fc.integer({ min: 1, max: 150 }),
        waits: fc.boolean(),
        viaEvm: fc.boolean(),
      });
      const ids = [];
      for (const [tag, { asset, amount, waits, viaEvm, ...picks }] of fc
        .sample(step, { seed: SEED, numRuns: 24 })
        .entries()) {
        const [from, to] = [parties[picks.from], parties[(picks.from + 1) % 3]];
        const method = waits ? 'scheduleCallWithPayer' : 'executeCallOnPayerSignature';
        const { id } =
          asset === 'call'
            ? await send(method, [timer.address, from.address, ...ring(20, { value: amount, tag })])
            : await create((asset === 'hbar' ? payment : tokens)(from, to, amount), {
                ...(waits && waiting(20)),
                memo: `${tag}`,
              });
        if (from === dapp) await send('authorizeSchedule', [longZero(id)]);
        else if (viaEvm) await send('signSchedule()', [], { to: longZero(id), as: from });
        else await sign(id, from);
        ids.push(id);
      }
      await pass(20);

      const runs = await Promise.all(ids.map(runOf));
      expect(runs.map(({ result }) => result)).to.include.members(['SUCCESS', 'INSUFFICIENT_TOKEN_BALANCE']);
      for (const run of runs) expect(run.transfers.reduce((sum, { amount }) => sum + amount, 0)).to.equal(0);
      expect(await total()).to.equal(hbarBefore);
      const { balances } = await net.get(`/tokens/${tokenId}/balances`);
      for (const { accountId } of parties) {
        const moves = runs.flatMap((run) => run.token_transfers).filter(({ account }) => account === accountId);
        const { balance } = balances.find(({ account }) => account === accountId);
        expect(balance).to.equal(moves.reduce((sum, { amount }) => sum + amount, 100));
      }
      expect((await net.supplies(tokenId)).token).to.equal(300);
    });
  });
});
