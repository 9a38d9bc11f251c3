import { proto } from '@hiero-ledger/proto';
import {
  AccountId,
  FileAppendTransaction,
  FileCreateTransaction,
  FileDeleteTransaction,
  FileId,
  Transaction as HederaTransaction,
  TransactionId,
} from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { decodeRlp, encodeRlp, keccak256, Wallet, ZeroAddress } from 'ethers';
import { BASE_FEE, freshAddress, GAS_PRICE, HBAR, initCodeFor, mirrorId, openHarness, WEIBARS } from './harness.js';

const TRANSFER_GAS = 21_000n * GAS_PRICE;

describe('devnet: who pays what', () => {
  let net, sender, to, reverter, looper;

  before(async () => {
    net = await openHarness({ nodes: 2 });
    to = net.devnet.accounts[1].address;
    reverter = await net.deploy('5f5ffd');
    looper = await net.deploy('5b5f56');
  });
  after(() => net.close());
  beforeEach(() => {
    sender = net.chain.createAccount();
  });
  afterEach(() => {
    net.chain.setConsensusDelay(0);
    net.chain.setExchangeRate(12);
    net.chain.setCongestionMultiplier(1);
  });

  /** What the action cost the payer and the sender, which the records and the mirror must also say. */
  async function costs(action) {
    const { accountId } = net.devnet.operator;
    const read = () => [
      net.chain.balanceOf(accountId),
      net.chain.balanceOf(sender.address),
      net.chain.nonceOf(sender.address),
    ];
    const [before, recorded] = [read(), net.chain.records().length];
    const status = await action();
    await net.idle();
    const after = read();
    const payer = before[0] - after[0];
    const records = net.chain.records().slice(recorded);
    expect(records.reduce((sum, record) => sum + record.payerDebitTinybars, 0n)).to.equal(payer);
    let mirrored = 0n;
    for (const id of new Set(records.map((record) => record.transactionId))) {
      for (const { transfers } of (await net.get(`/transactions/${mirrorId(id)}`)).transactions) {
        expect(transfers.reduce((sum, line) => sum + line.amount, 0)).to.equal(0);
        mirrored -= BigInt(transfers.find((line) => line.account === accountId)?.amount ?? 0);
      }
    }
    expect(mirrored).to.equal(payer);
    return { status, payer, sender: before[1] - after[1], nonceUsed: after[2] > before[2] };
  }

  const send = (fields, caps) => costs(() => net.statusOf(net.wrap(net.sign(sender, { to, ...fields }), caps)));
  const free = (code) => ({ status: `precheck ${code}`, payer: 0n, sender: 0n, nonceUsed: false });
  const rejected = (status, payer = BASE_FEE) => ({ status, payer, sender: 0n, nonceUsed: false });
  const ran = (status, payer, paid) => ({ status, payer, sender: paid, nonceUsed: true });
  /** A fee in tinybar. Its node, network and service parts are each rounded down from tinycents. */
  function feeOf(bytes, { serviceTinycents = 0, centsPerHbar = 12n } = {}) {
    const node = 100_000 + 10_000 * Math.max(bytes - 1350, 0);
    return [node, 9 * node, serviceTinycents].reduce((sum, part) => sum + BigInt(part) / centsPerHbar, 0n);
  }

  /** Freezes for one node, and gives the size of the body and the signatures that the node will see. */
  async function sized(transaction) {
    transaction.setNodeAccountIds([new AccountId(3)]).freezeWith(net.client);
    await transaction.signWithOperator(net.client);

    const [{ signedTransactionBytes }] = proto.TransactionList.decode(transaction.toBytes()).transactionList;
    const { bodyBytes, sigMap } = proto.SignedTransaction.decode(signedTransactionBytes);
    return bodyBytes.length + proto.SignatureMap.encode(sigMap).len;
  }

  describe('a precheck refusal is free', () => {
    it('for gas below the intrinsic gas', async () => {
      expect(await send({ gasLimit: 21_015, data: '0x01' })).to.eql(free('INSUFFICIENT_GAS'));
    });
    it('for a fee cap one tinybar short', async () => {
      expect(await send({}, { maxFee: BASE_FEE - 1n })).to.eql(free('INSUFFICIENT_TX_FEE'));
    });
    it("for an allowance beyond the payer's balance", async () => {
      expect(await send({}, { allowance: 2_000_000n * HBAR })).to.eql(free('INSUFFICIENT_PAYER_BALANCE'));
    });
    it('for value to the zero address', async () => {
      expect(await send({ to: ZeroAddress, value: WEIBARS })).to.eql(free('INVALID_SOLIDITY_ADDRESS'));
    });
    it('for more than 133,120 bytes', async () => {
      expect(await send({ data: new Uint8Array(133_000), gasLimit: 1e6 })).to.eql(free('TRANSACTION_OVERSIZE'));
    });
    it('for bytes that are no transaction of type 0, 1 or 2', async () => {
      for (const bytes of [
        '0x00',
        '0xc0',
        `0x03${net.sign(sender, { to }).slice(4)}`,
        `${net.sign(sender, { to })}00`,
      ]) {
        expect(await costs(() => net.statusOf(net.wrap(bytes)))).to.eql(free('INVALID_ETHEREUM_TRANSACTION'));
      }
    });
    it('for a recipient that is not 20 bytes long', async () => {
      const fields = decodeRlp(net.sign(sender, { to, type: 0 }));
      const bytes = encodeRlp(fields.with(3, '0x1234'));
      expect(await costs(() => net.statusOf(net.wrap(bytes)))).to.eql(free('INVALID_CONTRACT_ID'));
    });
  });

  describe('a transaction that runs', () => {
    it('costs the payer nothing on success, with a fee cap that covers no gas', async () => {
      const outcome = await send({ value: 5n * WEIBARS + 7n }, { maxFee: BASE_FEE });
      expect(outcome).to.eql(ran('SUCCESS', 0n, TRANSFER_GAS + 5n));
    });
    it('pays the network price, whatever it offers above that, in every type', async () => {
      for (const fields of [
        { type: 0 },
        { type: 0, chainId: 0 },
        { type: 1 },
        { type: 2, maxPriorityFeePerGas: WEIBARS },
      ]) {
        expect(await send({ ...fields, offer: 500n })).to.eql(ran('SUCCESS', 0n, TRANSFER_GAS));
      }
    });
    it('is paid for by the payer alone at an offer of zero', async () => {
      const outcome = await send({ offer: 0n, gasLimit: 50_000 }, { allowance: 50_000n * GAS_PRICE });
      expect(outcome).to.eql(ran('SUCCESS', TRANSFER_GAS, 0n));
    });
    it('refunds unused gas to the payer first, and then to the sender', async () => {
      const caps = { allowance: HBAR };
      expect(await send({ offer: 60n, gasLimit: 22_000 }, caps)).to.eql(
        ran('SUCCESS', 22_000n * 11n - 1000n * GAS_PRICE, 22_000n * 60n),
      );
      expect(await send({ offer: 60n, gasLimit: 100_000 }, caps)).to.eql(ran('SUCCESS', 0n, TRANSFER_GAS));
    });
    it('costs the payer the fee on a revert', async () => {
      expect(await send({ to: reverter, value: WEIBARS })).to.eql(
        ran('CONTRACT_REVERT_EXECUTED', BASE_FEE, 21_004n * GAS_PRICE),
      );
    });
    it('burns the whole limit on a halt, subsidy included', async () => {
      expect(await send({ to: looper, gasLimit: 30_000, offer: 70n }, { allowance: 30_000n })).to.eql(
        ran('INSUFFICIENT_GAS', BASE_FEE + 30_000n, 30_000n * 70n),
      );
    });
    it('pays for a hollow account in gas, and halts one gas short', async () => {
      const fields = { to: freshAddress(), value: WEIBARS };
      expect(await send({ ...fields, gasLimit: 607_853 })).to.eql(
        ran('INSUFFICIENT_GAS', BASE_FEE, 607_853n * GAS_PRICE),
      );
      expect(await send({ ...fields, gasLimit: 607_854 })).to.eql(ran('SUCCESS', 0n, 607_854n * GAS_PRICE + 1n));
      expect(await send(fields)).to.eql(ran('SUCCESS', 0n, TRANSFER_GAS + 1n));
    });
    it('halts on value to an account that wants its own signature', async () => {
      const { address } = net.chain.createAccount({ receiverSigRequired: true });
      expect(await send({ to: address, value: WEIBARS, gasLimit: 21_000 })).to.eql(
        ran('INVALID_SIGNATURE', BASE_FEE, TRANSFER_GAS),
      );
    });
    it('costs only its gas as a successful jumbo, and a fee by size as a failed one', async () => {
      const [data, gasLimit] = [new Uint8Array(131_072), 2_000_000];
      expect(await send({ data, gasLimit }, { maxFee: 20n * HBAR })).to.eql(
        ran('SUCCESS', 0n, (21_000n + 10n * 131_072n) * GAS_PRICE),
      );
      const failing = net.wrap(net.sign(sender, { to, data, gasLimit, nonce: 9 }), { maxFee: 20n * HBAR });
      const fee = feeOf(await sized(failing));
      expect(await costs(() => net.statusOf(failing))).to.eql(rejected('WRONG_NONCE', fee));
    });
    it('takes the keyless CREATE2 factory at its 100 gwei', async () => {
      sender = net.chain.createAccount({ evmAddress: '0x3fab184622dc19b6109349b94811493bf2a45362' });
      const signed = `0xf8a58085174876e800830186a08080b853604580600e600039806000f350fe7f${'f'.repeat(62)}e03601600081602082378035828234f58015156039578182fd5b8082525050506014600cf31ba0${'2'.repeat(64)}a0${'2'.repeat(64)}`;
      expect(await costs(() => net.statusOf(net.wrap(signed)))).to.eql(ran('SUCCESS', 0n, 68_137n * GAS_PRICE));
      const factory = await net.get('/contracts/0x4e59b44847b379578588920ca78fbf26c0b4956c');
      expect(factory.runtime_bytecode).to.have.length(2 + 2 * 0x45);
    });
  });

  describe('a rejection at consensus costs the payer and uses no nonce', () => {
    it('for a nonce that is too high, and for bytes that have run', async () => {
      expect(await send({ nonce: 1 })).to.eql(rejected('WRONG_NONCE'));
      await send({});
      expect(await send({ nonce: 0 })).to.eql(rejected('WRONG_NONCE'));
    });
    it('for a sender who cannot cover gas and value', async () => {
      sender = net.chain.createAccount({ balanceTinybars: TRANSFER_GAS });
      expect(await send({ gasLimit: 21_000, value: WEIBARS })).to.eql(rejected('INSUFFICIENT_PAYER_BALANCE'));
      expect(await send({ gasLimit: 21_000 })).to.eql(ran('SUCCESS', 0n, TRANSFER_GAS));
    });
    it('for an allowance one tinybar short', async () => {
      expect(await send({ offer: 70n, gasLimit: 21_000 }, { allowance: 20_999n })).to.eql(
        rejected('INSUFFICIENT_TX_FEE'),
      );
    });
    it('for a sender without an account, or with a changed key', async () => {
      net.chain.changeKey(sender.address);
      expect(await send({})).to.eql(rejected('INVALID_SIGNATURE'));
      sender = Wallet.createRandom();
      expect(await send({})).to.eql(rejected('INVALID_ACCOUNT_ID'));
    });
    it('for another chain', async () => {
      expect(await send({ chainId: 1 })).to.eql(rejected('WRONG_CHAIN_ID'));
      expect(await send({ chainId: 1, type: 0 })).to.eql(rejected('WRONG_CHAIN_ID'));
    });
    it('for a deployment without code', async () => {
      expect(await send({ to: null })).to.eql(rejected('INVALID_ETHEREUM_TRANSACTION'));
    });
    it('with an abort charge beyond the caps, for too much gas', async () => {
      expect(await send({ gasLimit: 15_000_001 }, { maxFee: BASE_FEE })).to.eql(
        rejected('MAX_GAS_LIMIT_EXCEEDED', BASE_FEE + TRANSFER_GAS),
      );
    });
    it('with an abort charge, for too much call data', async () => {
      const transaction = net.wrap(net.sign(sender, { to, data: new Uint8Array(131_073), gasLimit: 2_000_000 }), {
        maxFee: 20n * HBAR,
      });
      const fee = feeOf(await sized(transaction));
      expect(await costs(() => net.statusOf(transaction))).to.eql(rejected('TRANSACTION_OVERSIZE', fee + TRANSFER_GAS));
    });
    it('with an abort charge on the call data too, up to 1 HBAR, when EVM work is throttled', async () => {
      net.chain.failAtConsensus('CONSENSUS_GAS_EXHAUSTED', 2);
      expect(await send({ data: '0x0001' })).to.eql(
        rejected('CONSENSUS_GAS_EXHAUSTED', BASE_FEE + 21_050n * GAS_PRICE),
      );
      net.chain.setCongestionMultiplier(100, { at: 'consensus' });
      expect(await send({})).to.eql(rejected('CONSENSUS_GAS_EXHAUSTED', 100n * BASE_FEE + HBAR));
    });
    it('when it is throttled', async () => {
      net.chain.failAtConsensus('THROTTLED_AT_CONSENSUS');
      expect(await send({})).to.eql(rejected('THROTTLED_AT_CONSENSUS'));
    });
  });

  describe('between acceptance and consensus', () => {
    /** Accepts the transactions, changes something, and then lets them reach consensus. */
    function delayed(transactions, meanwhile = () => {}) {
      return costs(async () => {
        net.chain.setConsensusDelay(60_000);
        const responses = [];
        for (const transaction of transactions) responses.push(await transaction.execute(net.client));
        meanwhile();
        net.advanceClock(60_000);
        await net.idle();
        return (await net.receipt(responses[0])).status.toString();
      });
    }

    // The clock cannot go back, so each of these has a network of its own.
    let shared;
    beforeEach(async () => {
      shared = net;
      net = await openHarness({ nodes: 2 });
      sender = net.chain.createAccount();
    });
    afterEach(async () => {
      await net.close();
      net = shared;
    });

    it('a fee that outgrows its cap is charged beyond the cap', async () => {
      const transaction = net.wrap(net.sign(sender, { to }), { maxFee: BASE_FEE });
      expect(await delayed([transaction], () => net.chain.setExchangeRate(11))).to.eql(
        rejected('INSUFFICIENT_TX_FEE', feeOf(0, { centsPerHbar: 11n })),
      );
    });
    it('the node pays when the cap no longer covers the network fee', async () => {
      const transaction = net
        .wrap(net.sign(sender, { to }), { maxFee: BASE_FEE })
        .setNodeAccountIds([new AccountId(3)]);
      expect(await delayed([transaction], () => net.chain.setExchangeRate(10))).to.eql(
        rejected('INSUFFICIENT_TX_FEE', 0n),
      );
      expect(net.chain.balanceOf('0.0.3')).to.equal(10_000n * HBAR - 90_000n);
    });
    it('an id that expires can no longer charge the payer', async () => {
      const transaction = net.wrap(net.sign(sender, { to })).setTransactionValidDuration(50);
      expect(await delayed([transaction])).to.eql(rejected('TRANSACTION_EXPIRED', 0n));
    });
    it('a second copy through another node is charged, and does not run', async () => {
      const [signed, id] = [net.sign(sender, { to }), TransactionId.generate(net.devnet.operator.accountId)];
      const copies = [3, 4].map((node) =>
        net
          .wrap(signed)
          .setTransactionId(id)
          .setNodeAccountIds([new AccountId(node)]),
      );
      expect(await delayed(copies)).to.eql(ran('SUCCESS', BASE_FEE, TRANSFER_GAS));
      expect(net.chain.records().map(({ node, status }) => [node, status])).to.eql([
        ['0.0.3', 'SUCCESS'],
        ['0.0.4', 'DUPLICATE_TRANSACTION'],
      ]);
      const again = HederaTransaction.fromBytes(copies[1].toBytes());
      expect(await costs(() => net.statusOf(again))).to.eql(free('DUPLICATE_TRANSACTION'));
    });
  });

  describe('the file route', () => {
    function withoutCallData(signed) {
      const fields = decodeRlp(`0x${signed.slice(4)}`);
      return `0x02${encodeRlp(fields.with(7, '0x')).slice(2)}`;
    }
    const sendWithFile = (signed, fileId) =>
      costs(() => net.statusOf(net.wrap(withoutCallData(signed)).setCallDataFileId(fileId)));

    async function upload(contents, keys = [net.operatorKey.publicKey]) {
      const create = new FileCreateTransaction().setKeys(keys).setContents(contents).setMaxTransactionFee(10);
      return (await net.receipt(await create.execute(net.client))).fileId;
    }

    it('charges each step, runs the restored transaction, and deletes the file', async () => {
      const data = initCodeFor('00'.repeat(3000));
      const signed = net.sign(sender, { data });
      const fileFee = (size, contents) =>
        feeOf(size, { serviceTinycents: 499_000_000 + 1_000_000 * (contents - 1000) });

      const create = new FileCreateTransaction().setKeys([net.operatorKey.publicKey]).setContents(data.slice(0, 4000));
      const createFee = fileFee(await sized(create.setMaxTransactionFee(10)), 4000);
      expect(await costs(() => net.statusOf(create))).to.eql(rejected('SUCCESS', createFee));
      const fileId = FileId.fromString(net.chain.liveFiles()[0]);

      const append = new FileAppendTransaction().setFileId(fileId).setContents(data.slice(4000));
      const appendFee = fileFee(await sized(append), data.length - 4000);
      expect(await costs(() => net.statusOf(append))).to.eql(rejected('SUCCESS', appendFee));

      expect(await sendWithFile(signed, fileId)).to.include({ status: 'SUCCESS', payer: 0n, nonceUsed: true });
      expect(await net.get(`/contracts/results/${keccak256(signed)}`)).to.include({ function_parameters: data });

      const remove = new FileDeleteTransaction().setFileId(fileId);
      expect(await costs(() => net.statusOf(remove))).to.eql(
        rejected('SUCCESS', feeOf(0, { serviceTinycents: 69_000_000 })),
      );
      expect(net.chain.liveFiles()).to.eql([]);
      expect(await sendWithFile(signed, fileId)).to.eql(rejected('FILE_DELETED'));
    });
    it('charges the fee for a missing file, one that is not hex, and gas below that of its data', async () => {
      const signed = net.sign(sender, { to, data: '0x0101', gasLimit: 21_031 });
      expect(await sendWithFile(signed, new FileId(999_999))).to.eql(rejected('INVALID_FILE_ID'));
      expect(await sendWithFile(signed, await upload('zz'))).to.eql(rejected('INVALID_FILE_ID'));
      expect(await sendWithFile(signed, await upload('0101'))).to.eql(rejected('INSUFFICIENT_GAS'));
    });
    it('ignores the file when the data is inline', async () => {
      const transaction = net.wrap(net.sign(sender, { to, data: '0x01' })).setCallDataFileId(new FileId(999_999));
      expect(await net.statusOf(transaction)).to.equal('SUCCESS');
    });
    it('cannot delete a file without a key, or send more than 6,144 bytes', async () => {
      expect(await net.statusOf(new FileDeleteTransaction().setFileId(await upload('00', [])))).to.equal(
        'UNAUTHORIZED',
      );
      const large = new FileCreateTransaction().setContents('0'.repeat(6100));
      expect(await costs(() => net.statusOf(large))).to.eql(free('TRANSACTION_OVERSIZE'));
    });
  });
});
