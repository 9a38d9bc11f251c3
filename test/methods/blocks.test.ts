import { expect } from 'chai';
import { Transaction, getCreate2Address, hexlify, keccak256 } from 'ethers';
import { createPublicClient, http } from 'viem';
import { until } from '../support/until.js';
import { GAS_PRICE, WEIBARS_PER_TINYBAR, sign, stranger } from '../support/wallet.js';
import { expectConsistent } from './expect-consistent.js';
import { Child, hex, probeAbi, useNetwork, word } from './network.js';

const NO_RESULTS = { status: 200, body: '{"results":[],"links":{"next":null}}', path: 'contracts/results?' };
const NO_LOGS = { status: 200, body: '{"logs":[],"links":{"next":null}}', path: 'results/logs?' };
const NO_OWN_RECORD = { status: 404, path: 'contracts/results/0x' };

describe('blocks, transactions and receipts', () => {
  const net = useNetwork({ network: { chainId: 296 } });
  const hashesOf = async (block) => (await net.relay.call('eth_getBlockByNumber', block, false)).transactions;

  it('shows each type of transaction so that it hashes to its hash and recovers its sender', async () => {
    const [alice, bob] = net.accounts;
    const accessList = [{ address: bob.address, storageKeys: [word(1)] }];
    const provider = net.ethers();
    for (const fields of [{ type: 0 }, { type: 0, chainId: 0 }, { type: 1, accessList }, { type: 2, accessList }]) {
      const { hash, raw } = await net.send(alice, { to: bob.address, value: WEIBARS_PER_TINYBAR, ...fields });
      const rebuilt = Transaction.from(await provider.getTransaction(hash));
      expect(rebuilt.serialized).to.equal(raw);
      expect(await net.relay.call('eth_getTransactionByHash', hash)).to.include({
        from: alice.address,
        to: bob.address,
      });
    }
  });

  it('gives a legacy transaction its EIP-155 v', async () => {
    const { hash } = await net.send(net.accounts[0], { type: 0, to: net.accounts[1].address });
    const { v, chainId, yParity } = await net.relay.call('eth_getTransactionByHash', hash);
    expect(v).to.be.oneOf(['0x273', '0x274']);
    expect({ chainId, yParity }).to.deep.equal({ chainId: '0x128', yParity: undefined });
  });

  it('keeps every digit of a large value', async () => {
    const rich = net.chain.createAccount();
    const { hash } = await net.send(rich, {
      to: net.accounts[1].address,
      value: 9999290000000000000000n,
      gasLimit: 21_000,
    });
    expect(BigInt((await net.relay.call('eth_getTransactionByHash', hash)).value)).to.equal(9999290000000000000000n);
  });

  it('gives a whole receipt, with the price that was paid and not the one that was offered', async () => {
    const [alice, bob] = net.accounts;
    const { hash, block } = await net.send(alice, { to: bob.address, price: 3n * GAS_PRICE });
    const header = await net.relay.call('eth_getBlockByNumber', block, false);
    expect(await net.relay.call('eth_getTransactionReceipt', hash)).to.deep.equal({
      blockHash: header.hash,
      blockNumber: block,
      transactionHash: hash,
      transactionIndex: '0x0',
      type: '0x2',
      status: '0x1',
      from: alice.address,
      to: bob.address,
      contractAddress: null,
      gasUsed: '0x5208',
      cumulativeGasUsed: '0x5208',
      effectiveGasPrice: hex(GAS_PRICE),
      logs: [],
      logsBloom: `0x${'0'.repeat(512)}`,
    });
    expect(header.baseFeePerGas).to.equal(hex(GAS_PRICE));
  });

  it('gives a failed transaction its revert data, or else its status, as revertReason', async () => {
    const reasonOf = async (...call) =>
      (await net.relay.call('eth_getTransactionReceipt', (await net.invoke(...call)).hash)).revertReason;
    expect(await reasonOf('fail', [0])).to.equal(probeAbi.encodeErrorResult('Error', ['no']));
    expect(await reasonOf('fail', [3])).to.equal('0x');
    expect(await reasonOf('fail', [4], { gasLimit: 30_000 })).to.equal(hexlify(Buffer.from('INSUFFICIENT_GAS')));
    expect(await reasonOf('store', [1])).to.equal(undefined);
  });

  it('shows that the sender of a sponsored transaction paid nothing', async () => {
    const sponsor = { maxGasAllowanceTinybars: 10n ** 8n };
    const { hash } = await net.send(net.accounts[0], { to: net.accounts[1].address, price: 0n, sponsor });
    expect(await net.relay.call('eth_getTransactionReceipt', hash)).to.include({
      status: '0x1',
      effectiveGasPrice: '0x0',
    });
  });

  it('names a contract only in the receipt of its deployment, failed or not', async () => {
    const receiptOf = ({ hash }) => net.relay.call('eth_getTransactionReceipt', hash);
    expect(await receiptOf(net.probe)).to.include({ to: null, contractAddress: net.probe.address });
    expect(await receiptOf(await net.invoke('store', [1]))).to.include({
      to: net.probe.address,
      contractAddress: null,
    });
    const failed = await receiptOf(await net.send(net.accounts[0], { data: '0x60006000fd' }));
    expect(failed).to.include({ to: null, status: '0x0' });
    expect(failed.contractAddress).to.match(/^0x[0-9a-f]{40}$/);
  });

  it("shows a CREATE2 child's log under its CREATE2 address", async () => {
    const { hash } = await net.invoke('spawn', [word(1)]);
    const child = getCreate2Address(net.probe.address, word(1), keccak256(Child.bytecode)).toLowerCase();
    const { logs, contractAddress } = await net.relay.call('eth_getTransactionReceipt', hash);
    expect(logs.map(({ address }) => address)).to.deep.equal([child]);
    expect(contractAddress).to.equal(null);
  });

  it('looks up aliases where the record does not give back what was signed', async () => {
    const [alice, bob] = net.accounts;
    const { hash, block } = await net.send(alice, { to: bob.address });
    const page = await (
      await fetch(`${net.mirror.url}/api/v1/contracts/results?block.number=${block}&hbar=false`)
    ).json();
    const longZero = `0x${Number(bob.accountId.split('.')[2]).toString(16).padStart(40, '0')}`;
    const native = { ...page.results[0], to: longZero, r: null, s: null, v: null, nonce: null, type: null };
    net.mirror.inject({ ...NO_RESULTS, body: JSON.stringify({ results: [native], links: { next: null } }) });
    expect(await net.relay.call('eth_getTransactionByHash', hash)).to.include({
      from: alice.address,
      to: bob.address,
      type: '0x0',
      v: '0x0',
      r: '0x0',
    });
  });

  it('lists a hash with several records once, where it ran, with indexes from 0', async () => {
    const [alice, bob] = net.accounts;
    const early = sign(bob, { to: alice.address, chainId: 296, nonce: Number(net.chain.nonceOf(bob.address)) });
    const before = await net.inOneBlock(() => net.chain.duplicateRecord(early.raw, { indexed: true }));
    let noted;
    const block = await net.inOneBlock(async () => {
      net.chain.duplicateRecord(early.raw, { indexed: true });
      await net.chain.submitEthereum(early.raw);
      net.chain.duplicateRecord(early.hash, { indexed: true, status: 'DUPLICATE_TRANSACTION' });
      net.chain.duplicateRecord(early.hash);
      noted = await net.invoke('note', [1, 2]);
    });
    const after = await net.inOneBlock(() => net.chain.duplicateRecord(early.hash, { indexed: true }));

    expect(await net.relay.call('eth_getTransactionReceipt', early.hash)).to.include({
      blockNumber: block,
      status: '0x1',
    });
    expect(await Promise.all([before, block, after].map(hashesOf))).to.deep.equal([[], [early.hash, noted.hash], []]);
    await expectConsistent(net.relay, block);
  });

  for (const listed of [false, true]) {
    it(`gives a native token transfer a transaction and a receipt, ${listed ? 'with' : 'without'} a listed row`, async () => {
      const [alice, bob] = net.accounts;
      const { hash, tokenAddress } = net.chain.transferToken({
        from: alice.address,
        to: bob.address,
        amount: 5n,
        listed,
      });
      const receipt = await net.relay.call('eth_getTransactionReceipt', hash);
      expect(receipt).to.include({ to: tokenAddress, status: '0x1', gasUsed: '0x0', contractAddress: null });
      expect(receipt.logs.map(({ address, data }) => [address, data])).to.deep.equal([[tokenAddress, word(5)]]);
      expect(await hashesOf(receipt.blockNumber)).to.deep.equal([hash]);
      await expectConsistent(net.relay, receipt.blockNumber);

      const provider = net.ethers();
      expect((await provider.getBlock(receipt.blockHash, true)).prefetchedTransactions[0].hash).to.equal(hash);
      expect((await createPublicClient({ transport: http(net.relay.url) }).getTransaction({ hash })).type).to.equal(
        'legacy',
      );
    });
  }

  it('finds a revert behind a later replay of the same bytes, however much the sender has sent since', async () => {
    const sender = net.chain.createAccount();
    const reverted = await net.invoke('fail', [0], { from: sender });
    await net.inOneBlock(async () => {
      for (let count = 0; count < 120; count++) await net.send(sender, { to: sender.address, gasLimit: 21_000 });
    });
    expect((await net.chain.submitEthereum(reverted.raw)).status).to.equal('WRONG_NONCE');
    expect(await net.relay.call('eth_getTransactionReceipt', reverted.hash)).to.include({
      status: '0x0',
      blockNumber: reverted.block,
    });
  });

  it('answers -32003 for a transaction that reached consensus and never ran', async () => {
    const [alice, bob] = net.accounts;
    const cases = [
      [await net.send(alice, { to: bob.address, nonce: 9999 }), 'WRONG_NONCE'],
      [await net.send(stranger(), { to: bob.address }), 'INVALID_ACCOUNT_ID'],
    ];
    for (const [{ hash, block }, status] of cases) {
      expect(await net.relay.error('eth_getTransactionReceipt', hash)).to.deep.equal({
        code: -32003,
        message: `transaction rejected: ${status}`,
        data: { txHash: hash, hederaStatus: status },
      });
      expect(await net.relay.call('eth_getTransactionByHash', hash)).to.equal(null);
      expect(await hashesOf(block)).to.deep.equal([]);
    }
  });

  it('gives a null receipt for a rejected transaction whose nonce another transaction has used', async () => {
    const [alice, bob] = net.accounts;
    const { hash, block } = await net.send(alice, { to: bob.address, nonce: 0 });
    expect(await net.relay.call('eth_getTransactionReceipt', hash)).to.equal(null);
    expect(await net.relay.call('eth_getTransactionByHash', hash)).to.equal(null);
    expect(await hashesOf(block)).to.deep.equal([]);
  });

  it('knows a rejection by its missing index, whatever its status and gas', async () => {
    const { hash, block } = await net.invoke('fail', [4], { gasLimit: 30_000 });
    const page = await (
      await fetch(`${net.mirror.url}/api/v1/contracts/results?block.number=${block}&hbar=false`)
    ).json();
    const results = [{ ...page.results[0], result: 'A_STATUS_OF_A_LATER_RELEASE', transaction_index: null }];
    net.mirror.inject({ ...NO_RESULTS, body: JSON.stringify({ results, links: { next: null } }) });
    expect(await hashesOf(block)).to.deep.equal([]);
    const other = net.own(await net.startRelay());
    expect(await other.call('eth_getTransactionReceipt', hash)).to.include({ status: '0x0', gasUsed: hex(30_000) });
  });

  it('serves the same block and transaction by every name', async () => {
    const { hash, block } = await net.invoke('note', [1, 1]);
    const { call } = net.relay;
    const full = await call('eth_getBlockByNumber', block, true);
    expect(await call('eth_getBlockByHash', full.hash, true)).to.deep.equal(full);
    expect(await call('eth_getBlockByHash', full.hash, false)).to.deep.equal({ ...full, transactions: [hash] });
    for (const [by, name] of [
      ['Hash', full.hash],
      ['Number', block],
    ]) {
      expect(await call(`eth_getBlockTransactionCountBy${by}`, name)).to.equal('0x1');
      expect(await call(`eth_getTransactionByBlock${by}AndIndex`, name, '0x0')).to.deep.equal(full.transactions[0]);
      expect(await call(`eth_getTransactionByBlock${by}AndIndex`, name, '0x1')).to.equal(null);
      expect(await call('eth_getBlockReceipts', name)).to.deep.equal([await call('eth_getTransactionReceipt', hash)]);
    }
    expect((await call('eth_getBlockByHash', full.parentHash, false)).number).to.equal(hex(BigInt(block) - 1n));
    expect((await call('eth_getBlockByNumber', 'earliest', false)).number).to.equal('0x0');
    for (const tag of ['latest', 'pending', 'safe', 'finalized']) {
      expect(Number((await call('eth_getBlockByNumber', tag, false)).number)).to.be.at.least(Number(block));
    }
  });

  it('answers null for what does not exist yet, and does not remember that', async () => {
    const [alice, bob] = net.accounts;
    const { raw, hash } = sign(alice, {
      to: bob.address,
      chainId: 296,
      nonce: Number(net.chain.nonceOf(alice.address)),
    });
    net.chain.holdBlocks();
    const block = hex((await net.chain.submitEthereum(raw)).blockNumber);
    const ask = () =>
      Promise.all([
        net.relay.call('eth_getTransactionReceipt', hash),
        net.relay.call('eth_getTransactionByHash', hash),
        net.relay.call('eth_getBlockByNumber', block, false),
        net.relay.call('eth_getBlockReceipts', block),
      ]);
    const before = await ask().finally(() => net.chain.releaseBlocks());
    expect(before).to.deep.equal([null, null, null, null]);
    expect(await ask()).not.to.include(null);
    expect(await net.relay.call('eth_getBlockByNumber', '0x7fffffffffffffff', false)).to.equal(null);
    expect(await net.relay.call('eth_getBlockByHash', word(1), false)).to.equal(null);
  });

  it('shows the balance and the head that follow from a receipt at once', async () => {
    const [alice, bob] = net.accounts;
    const ask = () =>
      Promise.all([net.relay.call('eth_getBalance', bob.address, 'latest'), net.relay.call('eth_blockNumber')]);
    await ask();
    const [before] = await ask();
    const { hash, block } = await net.send(alice, { to: bob.address, value: WEIBARS_PER_TINYBAR });
    await net.relay.call('eth_getTransactionReceipt', hash);
    const [balance, head] = await ask();
    expect(BigInt(balance) - BigInt(before)).to.equal(WEIBARS_PER_TINYBAR);
    expect(Number(head)).to.be.at.least(Number(block));
  });

  it('never moves the head back', async () => {
    const old = await (await fetch(`${net.mirror.url}/api/v1/blocks?limit=1&order=asc`)).text();
    const head = await net.relay.call('eth_blockNumber');
    net.mirror.inject({ status: 200, body: old, path: 'blocks?limit=1&order=desc' });
    net.tick();
    expect(await net.relay.call('eth_blockNumber')).to.equal(head);
  });

  it('places an immature record by its time, and does not keep the block', async () => {
    const { hash, block } = await net.invoke('note', [1, 1]);
    net.mirror.makeImmature(hash);
    const receipt = await net.relay.call('eth_getTransactionReceipt', hash);
    expect(receipt).to.include({ blockNumber: block, transactionIndex: '0x0' });
    net.mirror.clearFaults();
    const again = () =>
      net.mirrorCalls(async () =>
        expect(await net.relay.call('eth_getTransactionReceipt', hash)).to.deep.equal(receipt),
      );
    expect(await again()).not.to.have.length(0);
    expect(await again()).to.have.length(0);
  });

  for (const [rows, faults] of Object.entries({ results: [NO_RESULTS], logs: [NO_LOGS, NO_OWN_RECORD] })) {
    it(`refuses a new block whose ${rows} are missing, and asks again`, async () => {
      const { hash, block } = await net.invoke('note', [1, 1]);
      for (const fault of faults) net.mirror.inject({ ...fault, count: 4 });
      expect(await net.relay.error('eth_getBlockByNumber', block, false)).to.deep.equal({
        code: -32002,
        message: `mirror node unavailable: it does not yet have all of block ${Number(block)}`,
      });
      const { receipts, logs } = await expectConsistent(net.relay, block);
      expect(receipts).to.have.length(1);
      expect(receipts[0]).to.include({ transactionHash: hash, from: net.accounts[0].address });
      expect(logs).to.have.length(1);
    });
  }

  it('shows a call that a contract scheduled, which lists hide as internal', async () => {
    const sent = [];
    const block = await net.inOneBlock(async () => {
      for (const topic of [1, 2]) sent.push(await net.invoke('note', [topic, 1]));
    });
    const get = async (path) => (await fetch(`${net.mirror.url}/api/v1/${path}`)).json();
    const [shown, hidden] = sent.map(({ consensusTimestamp }) => `timestamp=${consensusTimestamp}`);
    const calls = await get(`transactions?${hidden}`);
    Object.assign(calls.transactions[0], { name: 'CONTRACTCALL', nonce: 1, scheduled: true });
    const answer = (path, json) =>
      net.mirror.inject({ status: 200, path, body: JSON.stringify(json), count: Infinity });
    answer(/contracts\/results\?(?!.*internal=true)/, await get(`contracts/results?hbar=false&${shown}`));
    answer('transactiontype=CONTRACTCALL', calls);

    const { receipts, logs } = await expectConsistent(net.relay, block);
    expect(receipts.map(({ transactionHash }) => transactionHash)).to.eql(sent.map(({ hash }) => hash));
    expect(Number(receipts[1].gasUsed)).to.be.above(21_000);
    expect(logs).to.have.length(2);
  });

  for (const status of ['INSUFFICIENT_TX_FEE', 'INSUFFICIENT_PAYER_BALANCE']) {
    it(`shows a run that ends in ${status}, since it used its nonce`, async () => {
      // Init code that reverts with the status's name.
      const [name, size] = [Buffer.from(status).toString('hex').padEnd(64, '0'), status.length.toString(16)];
      const sent = await net.send(net.accounts[0], { data: `0x7f${name}5f5260${size}5ffd` });
      expect(sent.status).to.equal(status);
      const { receipts } = await expectConsistent(net.relay, sent.block);
      expect(receipts.map(({ transactionHash, status }) => [transactionHash, status])).to.eql([[sent.hash, '0x0']]);
    });
  }

  it('keeps nothing of a mirror that answers garbage', async () => {
    const relay = net.own(await net.startRelay({ MIRROR_NODE_TIMEOUT: '300' }));
    const { hash, block } = await net.invoke('note', [1, 1]);
    const faults = [
      { fail: 'garbage' },
      { fail: 'half-body' },
      { status: 200, body: '{}' },
      { status: 404, body: '<html>' },
    ];
    for (const fault of faults) {
      net.mirror.inject({ ...fault, path: 'contracts/results', count: Infinity });
      const errors = await Promise.all([
        relay.error('eth_getBlockReceipts', block),
        relay.error('eth_getTransactionReceipt', hash),
      ]);
      expect(errors.map(({ code }) => code)).to.deep.equal([-32002, -32002]);
      net.mirror.clearFaults();
    }
    expect((await until(() => expectConsistent(relay, block))).logs).to.have.length(1);
  });
});
