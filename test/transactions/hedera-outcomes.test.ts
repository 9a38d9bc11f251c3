// Every way in which Hedera ends an Ethereum transaction, as a wallet and the operator see it through a relay.
import { AccountDeleteTransaction, PrivateKey, TransferTransaction } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { AbiCoder, concat, hexlify, Interface, toQuantity, toUtf8Bytes, ZeroAddress } from 'ethers';
import { BASE_FEE, freshAddress, GAS_PRICE, longZero, mirrorId, openHarness, tinybars } from '../devnet/harness.js';
import { scheduleAbi } from '../devnet/schedules/abi.js';
import { facade, HTS, system, tokenStruct } from '../devnet/tokens/abi.js';
import { startRelay } from '../support/relay.js';
import { compile } from '../support/solidity.js';
import { until } from '../support/until.js';
import { HBAR, sign, stranger, WEIBARS_PER_TINYBAR } from '../support/wallet.js';

const { Actor } = compile(new URL('Actor.sol', import.meta.url));
const actorAbi = new Interface(Actor.abi);

const ADMIN_API_KEY = 'the-admin-key-of-these-tests';
const [REVERTED, REFUSED, UNAVAILABLE, REJECTED] = [3, -32000, -32002, -32003];
const ONE_HBAR = HBAR * WEIBARS_PER_TINYBAR;
const GAS_LIMIT = 900_000;
const FEE_ACCOUNT = longZero('0.0.802');
const TRACE_CAP = "exceeded Hedera's 256 KiB cap on trace data";
const NO_FUNDS = 'insufficient funds for gas * price + value';

const hexOf = (text) => hexlify(toUtf8Bytes(text));
const errorString = (text) => concat(['0x08c379a0', AbiCoder.defaultAbiCoder().encode(['string'], [text])]);
const filler = (bytes) => `0x${'00'.repeat(bytes)}`;

describe("Hedera's outcomes through the relay", () => {
  let net, chain, node, relay, actor, payee, guarded;
  /** A relay whose settings allow more than the network does, so that its prechecks let bad transactions through. */
  let lax;

  before(async () => {
    // The relays send only to the first node, so a test can freeze that node and change the state through the second.
    net = await openHarness({ nodes: 2 });
    ({ chain } = net);
    [node] = net.nodes;
    const settings = {
      ADMIN_API_KEY,
      DEBUG_API_ENABLED: true,
      HEDERA_NETWORK: JSON.stringify({ [node.address]: node.accountId }),
      HBAR_RATE_LIMIT_TINYBAR: 10_000n * HBAR,
      HBAR_RATE_LIMIT_BASIC: 1000n * HBAR,
    };
    relay = await startRelay(net.devnet, { ...settings, PAYMASTER_ENABLED: true, ...sponsoring() });
    lax = await startRelay(net.devnet, {
      ...settings,
      ...operatorSettings(chain.createAccount()),
      MAX_TRANSACTION_GAS_LIMIT: 20_000_000,
      CALL_DATA_SIZE_LIMIT: 131_073,
      TX_TYPE_4_ENABLED: true,
    });
    actor = (await net.run(chain.createAccount(), { data: Actor.bytecode })).address;
    payee = chain.createAccount();
    guarded = chain.createAccount({ receiverSigRequired: true });
  });

  after(async () => {
    await Promise.all([relay.close(), lax.close()]);
    await net.close();
  });

  const sponsoring = () => ({ PAYMASTER_WHITELIST: JSON.stringify([FEE_ACCOUNT, HTS]), MAX_GAS_ALLOWANCE_HBAR: '1' });
  const operatorSettings = ({ accountId, privateKey }) => ({
    OPERATOR_ID_MAIN: accountId,
    OPERATOR_KEY_MAIN: privateKey,
    OPERATOR_KEY_FORMAT: 'HEX_ECDSA',
  });
  const act = (name, ...args) => ({ to: actor, data: actorAbi.encodeFunctionData(name, args) });
  const pay = (to) => ({ to, value: ONE_HBAR });
  const payFromContract = (to) => ({ ...act('ignoring', to, '0x'), value: ONE_HBAR });
  const transferFrom = (sender, fields) => sign(sender, { to: payee.address, ...fields });
  const recordsOf = ({ hash }) => chain.records().filter(({ ethereumHash }) => ethereumHash === hash);
  const statusesOf = (transaction) => recordsOf(transaction).map(({ status }) => status);
  const admin = async (through, path) =>
    (await through.http(`/admin${path}`, { headers: { authorization: `Bearer ${ADMIN_API_KEY}` } })).json;

  function tokenCreation(priceTinybars) {
    const sender = chain.createAccount();
    const data = system.encodeFunctionData('createFungibleToken', [tokenStruct(sender.address, { keys: [] }), 1, 0]);
    const price = priceTinybars * WEIBARS_PER_TINYBAR;
    return sign(sender, { to: HTS, data, value: 30n * ONE_HBAR, gasLimit: 200_000, price });
  }

  /** Declares a test for each case. The cases mostly wait for the relay's polls, so they all run at the same time. */
  function together(cases, run) {
    const runs = {};
    before(() => {
      for (const [name, one] of Object.entries(cases)) (runs[name] = run(one, name)).catch(() => undefined);
    });
    for (const name of Object.keys(cases)) it(name, () => runs[name]);
  }

  /** Checks that the operator paid `debit` for a transaction, and that the relay booked it and had reserved enough. */
  async function expectBooked(transaction, debit, through = relay) {
    const records = recordsOf(transaction);
    expect(
      records.reduce((sum, record) => sum + record.payerDebitTinybars, 0n),
      'debit',
    ).to.equal(debit);
    await until(async () => {
      const { chargedTinybars, steps } = await admin(through, `/transactions/${transaction.hash}`);
      for (const { transactionId, payerDebitTinybars } of records) {
        const holds = steps.filter((step) => step.transactionId === mirrorId(transactionId) && step.holdTinybars);
        expect(BigInt(holds[0].holdTinybars) >= payerDebitTinybars, 'the hold covers the debit').to.equal(true);
      }
      return expect(BigInt(chargedTinybars), 'booked').to.equal(debit);
    });
  }

  async function expectNonce({ address }, nonce, through = relay) {
    await until(async () => {
      const latest = await through.call('eth_getTransactionCount', address, 'latest');
      const pending = await through.call('eth_getTransactionCount', address, 'pending');
      return expect({ latest, pending }).to.eql({ latest: toQuantity(nonce), pending: toQuantity(nonce) });
    });
  }

  /** Checks the sender's nonce, and that a transaction with that nonce runs. */
  async function expectNextToRun(sender, nonce, through = relay) {
    await expectNonce(sender, nonce, through);
    const next = transferFrom(sender, { nonce, gasLimit: 21_001, price: 100n * WEIBARS_PER_TINYBAR });
    expect(await through.call('eth_sendRawTransactionSync', next.raw)).to.include({ status: '0x1' });
  }

  /** Gives the errors of `eth_call` and `eth_estimateGas` for a transaction's fields. Undefined means success. */
  async function simulate(sender, { to, data, value = 0n, gasLimit }) {
    const request = { from: sender.address, to, data, value: toQuantity(value), gas: toQuantity(gasLimit) };
    const call = (await relay.send('eth_call', request, 'latest')).error;
    return { call, estimate: (await relay.send('eth_estimateGas', request)).error };
  }

  describe('a transaction that uses its nonce', () => {
    const refusal = (message) => ({ code: REFUSED, message });
    /** A halt that has a status of its own, and no equivalent on Ethereum. */
    const hederaHalt = (status, fields) => ({
      fields,
      status,
      revertReason: hexOf(status),
      error: refusal(`execution failed: ${status}`),
      trace: status,
    });
    /** A halt that Ethereum has too. `trace` is geth's message for it. */
    const evmHalt = (reason, trace, fields) => ({
      fields,
      status: 'CONTRACT_EXECUTION_EXCEPTION',
      revertReason: hexOf(reason),
      error: refusal('execution failed: CONTRACT_EXECUTION_EXCEPTION'),
      trace,
    });
    const outOfGas = (fields, gasLimit = GAS_LIMIT) => ({
      fields,
      status: 'INSUFFICIENT_GAS',
      revertReason: hexOf('INSUFFICIENT_GAS'),
      error: refusal('out of gas'),
      estimateError: refusal(`gas required exceeds allowance (${gasLimit})`),
      trace: 'out of gas',
    });
    const callInto = (code) => async () => ({ to: await net.deploy(code, chain.createAccount()) });
    const initCode = (code) => () => ({ data: `0x${code}` });
    const scheduleCall = () =>
      scheduleAbi.encodeFunctionData('scheduleCall', [actor, Math.floor(net.now() / 1000) + 3600, 50_000, 0, '0x']);
    const FEE_ACCOUNT_STATUS = 'TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED';

    // A case uses its whole gas limit, unless it has `refundsGas`.
    const cases = {
      'a transfer': { fields: () => pay(payee.address), refundsGas: true },
      'a payment that creates an account': { fields: () => pay(freshAddress()), refundsGas: true },
      'a call that emits a log': { fields: () => payFromContract(payee.address), refundsGas: true, logs: 1 },
      'a failed payment that a contract ignores': {
        fields: () => payFromContract(longZero(payee.accountId)),
        refundsGas: true,
        logs: 1,
        innerTrace: 'INVALID_ALIAS_KEY',
      },
      'a call to the zero address': { fields: () => ({ to: ZeroAddress, data: '0x12345678' }) },
      'a call to a system account': { fields: () => ({ to: longZero('0.0.98') }) },
      'a revert without data': {
        fields: callInto('5f5ffd'),
        status: 'CONTRACT_REVERT_EXECUTED',
        refundsGas: true,
        revertReason: '0x',
        error: { code: REVERTED, message: 'execution reverted', data: '0x' },
        trace: 'execution reverted',
      },
      'a revert with a message': {
        fields: () => act('checking', actor, '0x12345678', false),
        status: 'CONTRACT_REVERT_EXECUTED',
        refundsGas: true,
        revertReason: errorString('the call failed'),
        error: { code: REVERTED, message: 'execution reverted: the call failed', data: errorString('the call failed') },
        trace: 'execution reverted',
        innerTrace: 'execution reverted',
      },
      'a token transfer of more than the balance': {
        fields(sender) {
          const { tokenAddress } = chain.transferToken({ from: payee.address, to: sender.address, amount: 1n });
          return { to: tokenAddress, data: facade.encodeFunctionData('transfer', [payee.address, 2]) };
        },
        status: 'CONTRACT_REVERT_EXECUTED',
        refundsGas: true,
        revertReason: '0x',
        error: { code: REVERTED, message: 'execution reverted: INSUFFICIENT_TOKEN_BALANCE', data: '0x' },
        trace: 'execution reverted',
        innerTrace: 'execution reverted',
      },
      'an invalid opcode': evmHalt('INVALID_OPERATION', 'invalid opcode', callInto('fe')),
      'an invalid opcode in init code': evmHalt('INVALID_OPERATION', 'invalid opcode', initCode('0c')),
      'an empty call to the token service': evmHalt('INVALID_OPERATION', 'invalid opcode', () => ({
        to: longZero('0.0.359'),
      })),
      'an empty stack': evmHalt('INSUFFICIENT_STACK_ITEMS', 'stack underflow', callInto('01')),
      'a full stack': evmHalt('TOO_MANY_STACK_ITEMS', 'stack limit reached 1024', callInto('5b5f5f56')),
      'a bad jump': evmHalt('INVALID_JUMP_DESTINATION', 'invalid jump destination', callInto('600556')),
      'a read past the return data': evmHalt(
        'INVALID_RETURN_DATA_BUFFER_ACCESS',
        'return data out of bounds',
        callInto('60015f5f3e'),
      ),
      'code that starts with 0xef': evmHalt(
        'INVALID_CODE',
        'invalid code: must not begin with 0xef',
        initCode('60ef5f5360015ff3'),
      ),
      'code that is too large': evmHalt('CODE_TOO_LARGE', 'max code size exceeded', () => ({
        data: '0x6160015ff3',
        gasLimit: 8_000_000,
      })),
      'an endless loop': outOfGas(async () => ({ ...(await callInto('5b5f56')()), gasLimit: 30_000 }), 30_000),
      'too little gas to store the code': outOfGas(initCode('6160005ff3')),
      'too little gas to create an account': outOfGas(() => ({ ...pay(freshAddress()), gasLimit: 500_000 }), 500_000),
      'too much trace data': {
        ...outOfGas(() => ({ ...act('returnBytes', 300_000), gasLimit: 2_000_000 })),
        refundsGas: true,
        error: refusal(`out of gas, or the call ${TRACE_CAP}`),
        estimateError: refusal(`gas required exceeds allowance (2000000), or the call ${TRACE_CAP}`),
        trace: TRACE_CAP,
      },
      'value for the long-zero address of an account with an alias': hederaHalt('INVALID_ALIAS_KEY', () =>
        pay(longZero(payee.accountId)),
      ),
      'value for an unused long-zero address': hederaHalt('INVALID_ALIAS_KEY', () => pay(longZero('0.0.999999999'))),
      'value for a precompile': hederaHalt('INVALID_CONTRACT_ID', () => pay(longZero('0.0.2'))),
      'value for a system account': hederaHalt('INVALID_CONTRACT_ID', () => pay(longZero('0.0.98'))),
      'value from a contract for the zero address': {
        ...hederaHalt('INVALID_CONTRACT_ID', () => payFromContract(ZeroAddress)),
        innerTrace: 'INVALID_CONTRACT_ID',
      },
      'value from a contract for an account that requires a signature': {
        ...hederaHalt('INVALID_SIGNATURE', () => payFromContract(guarded.address)),
        innerTrace: 'INVALID_SIGNATURE',
      },
      'value for the fee account': hederaHalt(FEE_ACCOUNT_STATUS, () => pay(FEE_ACCOUNT)),
      'value from a contract for the fee account': hederaHalt(FEE_ACCOUNT_STATUS, () => payFromContract(FEE_ACCOUNT)),
      'value for the fee account, with sponsored gas': {
        ...hederaHalt(FEE_ACCOUNT_STATUS, () => ({ ...pay(FEE_ACCOUNT), price: 0n })),
        isSponsored: true,
      },
      'a second scheduled call': hederaHalt('NO_SCHEDULING_ALLOWED_AFTER_SCHEDULED_RECURSION', () => ({
        ...act('ignoringTwice', longZero('0.0.363'), scheduleCall(), scheduleCall()),
        gasLimit: 5_000_000,
      })),
      '51 new contracts': {
        ...hederaHalt('MAX_CHILD_RECORDS_EXCEEDED', () => ({ ...act('create', 51), gasLimit: 8_000_000 })),
        innerTrace: 'MAX_CHILD_RECORDS_EXCEEDED',
      },
      'SELFDESTRUCT to an unused address': hederaHalt('INVALID_SOLIDITY_ADDRESS', () => act('destroy', freshAddress())),
    };

    together(cases, async (expected) => {
      const { status = 'SUCCESS', error, estimateError = error, logs = 0 } = expected;
      const sender = chain.createAccount();
      const fields = { gasLimit: GAS_LIMIT, ...(await expected.fields(sender)) };
      expect(await simulate(sender, fields)).to.eql({ call: error, estimate: estimateError });

      const transaction = sign(sender, fields);
      const balance = chain.balanceOf(sender.address);
      expect(await relay.call('eth_sendRawTransaction', transaction.raw)).to.equal(transaction.hash);
      const receipt = await until(() => relay.call('eth_getTransactionReceipt', transaction.hash));
      expect(receipt.status).to.equal(status === 'SUCCESS' ? '0x1' : '0x0');
      expect(receipt.revertReason).to.equal(expected.revertReason);
      expect(receipt.logs).to.have.length(logs);
      expect(Number(receipt.gasUsed) < fields.gasLimit, 'gas is refunded').to.equal(expected.refundsGas ?? false);

      // The receipt must explain exactly what the sender lost.
      const gasCost = BigInt(receipt.gasUsed) * BigInt(receipt.effectiveGasPrice);
      const sent = status === 'SUCCESS' ? (fields.value ?? 0n) : 0n;
      expect((balance - chain.balanceOf(sender.address)) * WEIBARS_PER_TINYBAR).to.equal(gasCost + sent);
      const block = await relay.call('eth_getBlockByHash', receipt.blockHash, false);
      expect(block).to.deep.include({ transactions: [transaction.hash], gasUsed: receipt.gasUsed });

      const trace = await relay.call('debug_traceTransaction', transaction.hash, { tracer: 'callTracer' });
      expect({ top: trace.error, inner: trace.calls?.at(-1).error }).to.eql({
        top: expected.trace,
        inner: expected.innerTrace,
      });

      await expectNextToRun(sender, 1);
      // A wallet that sends the same bytes again gets the hash, and nothing is submitted.
      expect(await relay.call('eth_sendRawTransaction', transaction.raw)).to.equal(transaction.hash);
      expect(statusesOf(transaction)).to.eql([status]);
      const subsidy = expected.isSponsored ? BigInt(receipt.gasUsed) * GAS_PRICE : 0n;
      await expectBooked(transaction, subsidy + (status === 'SUCCESS' ? 0n : BASE_FEE));
    });

    for (const [how, price] of [
      ['the sender pays for the gas', GAS_PRICE],
      ['the operator sponsors the gas', 0n],
    ]) {
      it(`does not book the price of a new token, when ${how}`, async () => {
        const transaction = tokenCreation(price);
        const { status, gasUsed } = await relay.call('eth_sendRawTransactionSync', transaction.raw);
        expect(status).to.equal('0x1');
        await expectBooked(transaction, BigInt(gasUsed) * (GAS_PRICE - price));
      });
    }

    it('books only the fee when the operator itself sends value to the fee account', async () => {
      const operator = { privateKey: `0x${net.operatorKey.toStringRaw()}` };
      const transaction = sign(operator, { ...pay(FEE_ACCOUNT), gasLimit: GAS_LIMIT });
      await relay.call('eth_sendRawTransaction', transaction.raw);
      await expectBooked(transaction, BASE_FEE);
    });
  });

  describe("a transaction that the relay's prechecks refuse", () => {
    // `elsewhere` is the status when another relay submits the same bytes, and `estimate` is the start of the error
    // from `eth_estimateGas`.
    const cases = {
      'another chain id': { fields: { chainId: 1 }, message: 'invalid chain id', elsewhere: 'WRONG_CHAIN_ID' },
      'a value above the balance': {
        fields: { value: 20_000n * ONE_HBAR },
        message: NO_FUNDS,
        estimate: NO_FUNDS,
        elsewhere: 'INSUFFICIENT_PAYER_BALANCE',
      },
      'a value that does not fit 64 bits': {
        fields: { value: 2n ** 64n * WEIBARS_PER_TINYBAR },
        message: NO_FUNDS,
        estimate: NO_FUNDS,
        elsewhere: 'FAIL_INVALID',
      },
      'an offer one weibar below the price': {
        fields: { price: GAS_PRICE * WEIBARS_PER_TINYBAR - 1n },
        message: 'max fee per gas less than block base fee',
        elsewhere: 'INSUFFICIENT_TX_FEE',
      },
      'a gas limit below the cost of the call data': {
        fields: { data: '0xabab' },
        message: 'intrinsic gas too low',
        estimate: 'gas required exceeds allowance (21000)',
        elsewhere: 'INSUFFICIENT_GAS',
      },
      'a gas limit above the maximum': {
        fields: { gasLimit: 15_000_001 },
        message: 'exceeds block gas limit',
        elsewhere: 'MAX_GAS_LIMIT_EXCEEDED',
      },
      'too much call data': {
        fields: { data: filler(131_073), gasLimit: 2_000_000 },
        message: 'oversized data',
        estimate: 'oversized data',
        elsewhere: 'TRANSACTION_OVERSIZE',
      },
      'a deployment without code': {
        fields: { to: null, gasLimit: 60_000 },
        message: 'contract creation without any data',
        estimate: 'contract creation without any data',
        elsewhere: 'INVALID_ETHEREUM_TRANSACTION',
      },
      'a sender without an account': {
        sender: stranger,
        fields: { value: ONE_HBAR },
        message: NO_FUNDS,
        estimate: NO_FUNDS,
        elsewhere: 'INVALID_ACCOUNT_ID',
      },
      'a sender whose key has changed': {
        sender() {
          const account = chain.createAccount();
          chain.changeKey(account.address);
          return account;
        },
        message: 'invalid sender',
        elsewhere: 'INVALID_SIGNATURE',
      },
    };

    together(cases, async ({ fields, message, estimate, elsewhere, sender: makeSender }) => {
      const sender = makeSender?.() ?? chain.createAccount();
      const transaction = transferFrom(sender, fields);
      const error = await relay.error('eth_sendRawTransaction', transaction.raw);
      expect(error.code).to.equal(REFUSED);
      expect(error.message.slice(0, message.length)).to.equal(message);
      expect(statusesOf(transaction)).to.eql([]);
      const simulated = await simulate(sender, { to: payee.address, gasLimit: 21_000, ...fields });
      expect(simulated.estimate?.message.slice(0, estimate?.length)).to.equal(estimate);

      expect(await chain.submitEthereum(transaction.raw)).to.include({ status: elsewhere });
      await until(async () => {
        const { code, data } = await relay.error('eth_getTransactionReceipt', transaction.hash);
        return expect({ code, data }).to.eql({
          code: REJECTED,
          data: { txHash: transaction.hash, hederaStatus: elsewhere },
        });
      });
      await (makeSender ? expectNonce : expectNextToRun)(sender, 0);
    });
  });

  /** Checks the errors that a wallet gets for a transaction that Hedera rejected without using its nonce. */
  async function expectRejected(transaction, { error, status, detail, through = relay }) {
    const start = `transaction rejected: ${status}${detail ? ` (${detail}` : ''}`;
    expect(error).to.deep.include({ code: REJECTED, data: { txHash: transaction.hash, hederaStatus: status } });
    expect(error.message.slice(0, start.length)).to.equal(start);
    expect(await through.error('eth_getTransactionReceipt', transaction.hash)).to.eql(error);
  }

  describe("a transaction that passes the relay's prechecks, and that the network rejects", () => {
    const ABORT_CHARGE = 21_000n * GAS_PRICE;
    const authorization = {
      address: ZeroAddress,
      chainId: 298,
      nonce: 0,
      signature: { r: filler(32), s: filler(32), v: 27 },
    };
    // A case without `debit` is refused by the node before consensus, which costs nothing.
    const cases = {
      'value for the zero address': { fields: pay(ZeroAddress), status: 'INVALID_SOLIDITY_ADDRESS' },
      'a type that the network does not accept': {
        fields: { type: 4, gasLimit: 100_000, authorizationList: [authorization] },
        status: 'INVALID_ETHEREUM_TRANSACTION',
      },
      'a gas limit above the maximum': {
        fields: { gasLimit: 15_000_001 },
        status: 'MAX_GAS_LIMIT_EXCEEDED',
        debit: () => BASE_FEE + ABORT_CHARGE,
      },
      'too much call data': {
        fields: { data: filler(131_073), gasLimit: 2_000_000 },
        status: 'TRANSACTION_OVERSIZE',
        debit([{ payerDebitTinybars }]) {
          // The fee depends on the exact size of the Hedera transaction, which varies by a few bytes.
          expect(Number(payerDebitTinybars)).to.be.closeTo(1_084_830_000, 200_000);
          return payerDebitTinybars;
        },
      },
    };

    together(cases, async ({ fields, status, debit }) => {
      const sender = chain.createAccount();
      const transaction = transferFrom(sender, fields);
      const error = await lax.error('eth_sendRawTransaction', transaction.raw);
      await expectRejected(transaction, { error, status, through: lax });
      expect(statusesOf(transaction)).to.eql(debit ? [status] : []);
      await expectBooked(transaction, debit?.(recordsOf(transaction)) ?? 0n, lax);
      await expectNextToRun(sender, 0, lax);
    });
  });

  describe("an injected status that the relay's own transactions do not normally get", () => {
    const cases = {
      FAIL_INVALID: { retried: true },
      FILE_DELETED: { retried: true },
      INVALID_FILE_ID: { retried: true },
      NEGATIVE_ALLOWANCE_AMOUNT: { retried: true },
      INSUFFICIENT_GAS: { retried: false },
      INVALID_ETHEREUM_TRANSACTION: { retried: false },
      WRONG_CHAIN_ID: { retried: false },
    };

    together(cases, async ({ retried }, status) => {
      const sender = chain.createAccount();
      const transaction = transferFrom(sender);
      chain.failAtConsensus(status, 1, { ethereumHash: transaction.hash });
      const { error } = await relay.send('eth_sendRawTransaction', transaction.raw);
      if (retried) {
        expect(error).to.equal(undefined);
        expect(await until(() => relay.call('eth_getTransactionReceipt', transaction.hash))).to.include({
          status: '0x1',
        });
      } else {
        await expectRejected(transaction, { error, status });
      }
      expect(statusesOf(transaction)).to.eql(retried ? [status, 'SUCCESS'] : [status]);
      await expectBooked(transaction, BASE_FEE);
      await expectNextToRun(sender, retried ? 1 : 0);
    });
  });

  describe('a change of state after the relay has accepted a transaction', () => {
    /** Sends a transaction, and runs `change` after the relay's prechecks and before consensus. Gives the response. */
    async function race(transaction, change) {
      node.freeze();
      const response = relay.send('eth_sendRawTransaction', transaction.raw);
      try {
        await until(async () => (await admin(relay, '/budget')).heldTinybars !== '0' && isPending(transaction));
        await change();
      } finally {
        node.thaw();
      }
      return response;
    }
    const isPending = ({ hash }) => relay.call('eth_getTransactionByHash', hash);
    const untilNothingIsHeld = () => until(async () => (await admin(relay, '/budget')).heldTinybars === '0');
    beforeEach(untilNothingIsHeld);

    /** Runs a Hedera transaction that `sender` signs, through the node that is not frozen. */
    async function runAs(sender, transaction) {
      const { address, accountId } = net.nodes[1];
      const key = PrivateKey.fromStringECDSA(payee.privateKey);
      const client = net.clientFor(payee.accountId, key, { [address]: accountId });
      await transaction.freezeWith(client).sign(PrivateKey.fromStringECDSA(sender.privateKey));
      expect(await net.statusOf(transaction, client)).to.equal('SUCCESS');
    }

    const cases = {
      'the sender spends its balance': {
        change(sender) {
          const amount = chain.balanceOf(sender.address) - HBAR / 2n;
          const transfer = new TransferTransaction()
            .addHbarTransfer(sender.accountId, tinybars(-amount))
            .addHbarTransfer(payee.accountId, tinybars(amount));
          return runAs(sender, transfer);
        },
        status: 'INSUFFICIENT_PAYER_BALANCE',
        detail: NO_FUNDS,
        canSend: true,
      },
      'the sender changes its key': {
        change: (sender) => chain.changeKey(sender.address),
        status: 'INVALID_SIGNATURE',
        detail: 'invalid sender',
      },
      'the sender is deleted': {
        change: (sender) =>
          runAs(
            sender,
            new AccountDeleteTransaction().setAccountId(sender.accountId).setTransferAccountId(payee.accountId),
          ),
        status: 'INVALID_ACCOUNT_ID',
        detail: NO_FUNDS,
      },
    };

    for (const [name, { change, status, detail, canSend }] of Object.entries(cases)) {
      it(name, async () => {
        const sender = chain.createAccount();
        const transaction = transferFrom(sender, { value: ONE_HBAR });
        const { error } = await race(transaction, () => change(sender));
        await expectRejected(transaction, { error, status, detail });
        expect(statusesOf(transaction)).to.eql([status]);
        await expectBooked(transaction, BASE_FEE);
        await (canSend ? expectNextToRun : expectNonce)(sender, 0);
      });
    }

    it('another transaction uses the nonce', async () => {
      const sender = chain.createAccount();
      const transaction = transferFrom(sender);
      const rival = transferFrom(sender, { value: ONE_HBAR });
      const { error } = await race(transaction, () => chain.submitEthereum(rival.raw));
      expect(error).to.include({ code: REJECTED, message: 'transaction rejected: WRONG_NONCE' });
      expect((await relay.error('eth_sendRawTransaction', transaction.raw)).message).to.match(/^nonce too low/);
      expect(await relay.call('eth_getTransactionReceipt', transaction.hash)).to.equal(null);
      expect(statusesOf(transaction)).to.eql(['WRONG_NONCE']);
      await expectBooked(transaction, BASE_FEE);
      await expectNextToRun(sender, 1);
    });

    it('another relay runs the same bytes, and they pay the fee account', async () => {
      const sender = chain.createAccount();
      const transaction = sign(sender, { ...pay(FEE_ACCOUNT), gasLimit: GAS_LIMIT });
      const { result } = await race(transaction, () => chain.submitEthereum(transaction.raw));
      expect(result).to.equal(transaction.hash);
      expect(await relay.call('eth_getTransactionReceipt', result)).to.include({ status: '0x0' });
      expect(statusesOf(transaction)).to.eql(['TRANSFER_TO_FEE_COLLECTION_ACCOUNT_NOT_ALLOWED', 'WRONG_NONCE']);
      await expectNextToRun(sender, 1);
    });

    it('the recipient starts to require a signature', async () => {
      const [sender, to] = [chain.createAccount(), stranger()];
      const transaction = sign(sender, { ...pay(to.address), gasLimit: GAS_LIMIT });
      const { result } = await race(transaction, () => chain.createAccount({ ...to, receiverSigRequired: true }));
      expect(await relay.call('eth_getTransactionReceipt', result)).to.include({
        status: '0x0',
        gasUsed: toQuantity(GAS_LIMIT),
        revertReason: hexOf('INVALID_SIGNATURE'),
      });
      await expectBooked(transaction, BASE_FEE);
      const again = sign(sender, { ...pay(to.address), nonce: 1 });
      expect((await relay.error('eth_sendRawTransaction', again.raw)).message).to.match(/^receiver signature required/);
      await expectNextToRun(sender, 1);
    });

    it('the gas price rises above the offer', async () => {
      const sender = chain.createAccount();
      const transaction = transferFrom(sender);
      const { error } = await race(transaction, () => chain.setExchangeRate(11));
      expect(error.message).to.match(/^max fee per gas less than block base fee/);
      expect(statusesOf(transaction)).to.eql(['INSUFFICIENT_TX_FEE']);
      await expectBooked(transaction, (BASE_FEE * 12n) / 11n);
      await expectNextToRun(sender, 0);
    });
  });

  describe("a node's refusal that is not about the Ethereum transaction", () => {
    const price = 1000n * WEIBARS_PER_TINYBAR;
    const prechecksOf = ({ hash }) =>
      node
        .submissions()
        .filter(({ ethereumHash }) => ethereumHash === hash)
        .map(({ precheck }) => precheck);

    it('sends again with a higher maximum fee after INSUFFICIENT_TX_FEE', async () => {
      const sender = chain.createAccount();
      const transaction = transferFrom(sender, { price });
      chain.setCongestionMultiplier(2);
      const receipt = await relay.call('eth_sendRawTransactionSync', transaction.raw);
      chain.setCongestionMultiplier(1);
      expect(receipt.status).to.equal('0x1');
      expect(prechecksOf(transaction)).to.eql(['INSUFFICIENT_TX_FEE', 'OK']);
      await expectBooked(transaction, 0n);
      await expectNextToRun(sender, 1);
    });

    it('reports an outage if the operator has no money', async () => {
      const broke = await startRelay(net.devnet, operatorSettings(chain.createAccount({ balanceTinybars: 1n })));
      try {
        const sender = chain.createAccount();
        const transaction = transferFrom(sender, { price });
        expect(await broke.error('eth_sendRawTransaction', transaction.raw)).to.include({
          code: UNAVAILABLE,
          message: 'relay unavailable: the network refuses its operator with INSUFFICIENT_PAYER_BALANCE',
        });
        expect(statusesOf(transaction)).to.eql([]);
        await expectNonce(sender, 0, broke);
      } finally {
        await broke.close();
      }
    });
  });

  describe('a mirror whose contract results lag', () => {
    after(() => net.mirror.setLag(0));

    it('makes the relay book no more than it held for a token creation', async () => {
      net.mirror.setLag(60_000, { path: '/contracts/results' });
      const transaction = tokenCreation(100n);
      await lax.call('eth_sendRawTransaction', transaction.raw);
      await until(async () => {
        const { steps, chargedTinybars } = await admin(lax, `/transactions/${transaction.hash}`);
        return expect(chargedTinybars).to.equal(steps.find(({ event }) => event === 'submitted').holdTinybars);
      });
    });
  });

  describe('after all these transactions', () => {
    it('has booked exactly what the operator paid, and holds nothing', async () => {
      const paid = chain.records().filter(({ payer }) => payer === net.devnet.operator.accountId);
      const spentTinybars = String(paid.reduce((sum, record) => sum + record.payerDebitTinybars, 0n));
      await until(async () => expect(await admin(relay, '/budget')).to.include({ spentTinybars, heldTinybars: '0' }));
    });
  });
});
