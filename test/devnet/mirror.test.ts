import { expect } from 'chai';
import { keccak256 } from 'ethers';
import { until } from '../support/until.js';
import { HBAR, longZero, mirrorId, openHarness, rejection, WEIBARS, word } from './harness.js';
import { PROGRAMS } from './programs.js';

const [MINUTE_MS, WEEK_SECONDS] = [60_000, 7 * 24 * 3600];

describe('devnet: the mirror', () => {
  let net, sender, to, emitter;

  before(async () => {
    net = await openHarness();
    [sender, { address: to }] = net.devnet.accounts;
    emitter = await net.deploy(PROGRAMS.emitter);
  });
  after(() => net.close());
  afterEach(() => {
    net.mirror.clearFaults();
    net.mirror.setLag(0);
    net.chain.releaseBlocks();
  });

  const statusAt = async (path, base) => (await net.request(path, undefined, base)).status;
  const messageAt = async (path) => (await net.request(path)).body._status.messages[0].message;
  const submit = (fields) => net.chain.submitEthereum(net.sign(sender, { to, ...fields }));

  /** Gathers what the action does in one block, and gives that block with its range as a filter. */
  async function inOneBlock(action) {
    net.chain.holdBlocks();
    await action();
    const block = await net.get(`/blocks/${net.chain.cutBlock()}`);
    return { ...block, range: `timestamp=gte:${block.timestamp.from}&timestamp=lte:${block.timestamp.to}` };
  }

  describe('options', () => {
    const { floor } = Math;
    const controls = () => net.devnet.controls;

    it('repeats a good answer behind the CDN for as long as its route allows, and no error', async () => {
      const { url } = await controls().addMirror({ cdn: true });
      const signed = net.sign(sender, { to, nonce: 9999 });
      const byHash = `/contracts/results/${keccak256(signed)}`;
      expect(await statusAt(byHash, url)).to.equal(404);
      const first = await net.chain.submitEthereum(signed);
      const timeOf = async (path) => (await net.get(path, url)).timestamp;
      expect(await timeOf(byHash)).to.equal(first.consensusTimestamp);

      const second = await net.chain.submitEthereum(signed);
      controls().advanceClock(5 * MINUTE_MS);
      expect(await timeOf(byHash)).to.equal(first.consensusTimestamp);
      expect(await timeOf(`${byHash}?nonce=1`)).to.equal(second.consensusTimestamp);
      controls().advanceClock(5 * MINUTE_MS);
      expect(await timeOf(byHash)).to.equal(second.consensusTimestamp);
    });

    it('keeps the old price after its rate has ended with a stale fee, unless it is asked for a time', async () => {
      const { url } = await controls().addMirror({ staleFee: true });
      const priceAt = async (query) => (await net.get(`/network/fees${query}`, url)).fees[0].gas;
      net.chain.setExchangeRate(6, { afterMs: 1000 });
      controls().advanceClock(3000);
      const now = floor(controls().now() / 1000);
      const prices = [await priceAt(''), await priceAt(`?timestamp=lte:${now}`)];
      const { current_rate: current, next_rate: next } = await net.get('/network/exchangerate', url);
      controls().advanceClock(10 * MINUTE_MS);
      prices.push(await priceAt(''));
      net.chain.setExchangeRate(12);
      expect(prices.map(Number)).to.deep.equal([71, 142, 142]);
      expect(Number(current.expiration_time)).to.be.below(now);
      expect(Number(current.cent_equivalent)).to.equal(2 * Number(next.cent_equivalent));
    });

    it('counts every transaction, writes access lists in hex and knows no stranger as an older version', async () => {
      const { url } = await controls().addMirror({ older: true });
      const { range } = await inOneBlock(async () => {
        net.chain.createAccount();
        await submit({ type: 1, accessList: [{ address: to, storageKeys: [] }] });
      });
      const [result] = (await net.get(`/contracts/results?${range}`, url)).results;
      expect([Number(result.transaction_index), result.access_list]).to.deep.equal([1, `0xd694${to.slice(2)}c0`]);
      for (const below of ['results/logs', 'state'])
        expect(await statusAt(`/contracts/${to}/${below}`, url)).to.equal(404);
    });
  });

  describe('conventions', () => {
    it('refuses unknown and malformed parameters', async () => {
      expect(await messageAt('/blocks?hbar=false')).to.equal('Unknown query parameter: hbar');
      const paths = ['/blocks?limit=0', '/blocks?order=up', '/blocks?timestamp=gt:x', '/blocks/x', '/accounts/0x12'];
      const repeated = `/blocks?${'block.number=gt:0&'.repeat(101)}`;
      const more = [
        '/transactions/0.0.2@1.1',
        '/contracts/results?transaction.index=0',
        '/contracts/results/logs?index=0',
      ];
      for (const path of [...paths, repeated, ...more]) expect(await statusAt(path), path).to.equal(400);
    });
    it('answers 404 for what it does not know, but an empty list for logs and state', async () => {
      const unknown = `0x${'12'.repeat(20)}`;
      const paths = [
        `/accounts/${unknown}`,
        `/contracts/${to}`,
        '/blocks/99999',
        `/blocks/${word(1)}`,
        '/tokens/0.0.5',
      ];
      const more = [
        `/contracts/results/${word(1)}`,
        '/transactions/0.0.2-1-1',
        '/schedules/0.0.5',
        '/network/fees?timestamp=1',
      ];
      for (const path of [...paths, ...more, '/accounts/1.0.2', '/nothing'])
        expect(await messageAt(path), path).to.equal('Not found');
      expect((await net.get(`/contracts/${unknown}/results/logs`)).logs).to.eql([]);
      expect((await net.get(`/contracts/${unknown}/state`)).state).to.eql([]);
    });
    it('finds an account by id, number, alias and either address', async () => {
      const { alias } = await net.get(`/accounts/${sender.accountId}`);
      for (const name of [sender.accountId.slice(4), alias, sender.address.slice(2), longZero(sender.accountId)]) {
        expect(await net.get(`/accounts/${name}`)).to.include({
          account: sender.accountId,
          evm_address: sender.address,
        });
      }
    });
    it('links blocks by 48-byte hashes, and finds them by either length or by time', async () => {
      const blocks = await net.getAll('/blocks?order=asc&limit=1&block.number=lte:1', 'blocks');
      expect(blocks.map(({ hash }) => hash.length)).to.eql([98, 98]);
      expect(blocks[1].previous_hash).to.equal(blocks[0].hash);
      for (const hash of [blocks[1].hash, blocks[1].hash.slice(0, 66)])
        expect(await net.get(`/blocks/${hash}`)).to.eql(blocks[1]);
      const { blocks: found } = await net.get(`/blocks?timestamp=gt:${blocks[0].timestamp.to}&order=asc&limit=1`);
      expect(found).to.eql([blocks[1]]);
    });
    it('prints weibar as bare integers above 2^53, and the signed offers', async () => {
      const value = 1_234_567_891n * WEIBARS;
      const { hash, ...inTinybars } = await net.run(sender, { to, value, offer: 100n, maxPriorityFeePerGas: WEIBARS });
      expect(inTinybars).to.include({
        amount: 1_234_567_891,
        gas_price: '0x',
        max_fee_per_gas: '0x64',
        chain_id: '0x12a',
      });
      expect(await net.get(`/contracts/results/${hash}?hbar=false`)).to.include({
        amount: value,
        max_fee_per_gas: '0xe8d4a51000',
        max_priority_fee_per_gas: '0x2540be400',
      });
      const legacy = await net.run(sender, { to, type: 0 });
      expect(legacy).to.include({ gas_price: '0x47', max_fee_per_gas: '0x', type: 0 });
      expect(legacy.v).to.be.oneOf([631, 632]);
      expect(await net.run(sender, { to, type: 0, chainId: 0 })).to.include({ chain_id: '0x' });
    });
  });

  describe('pages', () => {
    it('serves a block of 200 in pages of 100, with a link after the last full one', async () => {
      const block = await inOneBlock(async () => {
        for (let index = 0; index < 200; index++) await submit({});
      });
      expect(block).to.include({ count: 200, gas_used: 200 * 21_000, logs_bloom: '0x' });
      const first = await net.get(`/contracts/results?${block.range}&limit=500&order=asc`);
      const second = await net.get(first.links.next);
      expect([...first.results, ...second.results].map((result) => result.transaction_index)).to.eql([
        ...Array(200).keys(),
      ]);
      expect(await net.get(second.links.next)).to.eql({ results: [], links: { next: null } });
      const { results } = await net.get(`/contracts/results?block.hash=${block.hash}`);
      expect([results.length, results[0].transaction_index]).to.eql([25, 199]);
      const one = await net.get(`/contracts/results?block.number=${block.number}&transaction.index=7`);
      expect(one.results.map(({ hash }) => hash)).to.eql([first.results[7].hash]);
    });
    it('pages logs by timestamp and index, both ways, numbering them across the block', async () => {
      const { range } = await inOneBlock(async () => {
        for (const count of [5, 3]) await submit({ to: emitter, data: word(count) });
      });
      const indexes = async (path) => (await net.getAll(`${path}&limit=2`, 'logs')).map(({ index }) => index);
      expect(await indexes(`/contracts/results/logs?${range}&order=asc`)).to.eql([0, 1, 2, 3, 4, 5, 6, 7]);
      expect(await indexes(`/contracts/${emitter}/results/logs?${range}`)).to.eql([7, 6, 5, 4, 3, 2, 1, 0]);
      expect(await indexes(`/contracts/results/logs?${range}&topic0=0xaa&topic1=1&topic1=${word(4)}`)).to.eql([
        7, 4, 1,
      ]);
      const { ethereumHash, consensusTimestamp } = net.chain.records().at(-1);
      expect(await indexes(`/contracts/results/logs?transaction.hash=${ethereumHash}`)).to.eql([7, 6, 5]);
      expect(await indexes(`/contracts/results/logs?timestamp=${consensusTimestamp}&topic0=aa`)).to.eql([7, 6, 5]);
    });
    it('searches topics only within seven days', async () => {
      const path = '/contracts/results/logs?topic0=0xaa';
      expect(await statusAt(`${path}&timestamp=gte:1&timestamp=lt:${1 + WEEK_SECONDS}`)).to.equal(200);
      expect(await messageAt(`${path}&timestamp=gte:1&timestamp=lte:${1 + WEEK_SECONDS}.000000001`)).to.equal(
        'Cannot search topics without a valid timestamp range: Timestamp range by the lower and upper bounds must be positive and within 7d',
      );
      for (const range of ['', '&timestamp=gte:1']) expect(await statusAt(path + range)).to.equal(400);
    });
    it("filters an account's transactions", async () => {
      const payer = net.chain.createAccount();
      await net.chain.submitEthereum(net.sign(payer, { to }));
      await net.chain.submitEthereum(net.sign(sender, { to, nonce: 9999 }), { payer: payer.accountId });
      const results = async (path) =>
        (await net.getAll(`${path}&limit=1`, 'transactions')).map((entry) => entry.result);
      const path = `/transactions?account.id=${payer.accountId}`;
      expect(await results(`${path}&order=asc`)).to.eql(['SUCCESS', 'SUCCESS', 'WRONG_NONCE']);
      expect(await results(`${path}&type=debit`)).to.eql(['WRONG_NONCE', 'SUCCESS']);
      expect(await results(`${path}&result=fail`)).to.eql(['WRONG_NONCE']);
      const { transactions } = await net.get(`/accounts/${payer.address}?transactiontype=CRYPTOCREATEACCOUNT`);
      expect(transactions.map((entry) => entry.entity_id)).to.eql([payer.accountId]);
      expect((await net.get(`/accounts/${payer.address}?transactions=false`)).transactions).to.eql([]);
    });
  });

  describe('awkward records', () => {
    it('hides a revert behind a later replay, but not from its id, and never a success', async () => {
      const [reverted, succeeded] = [{ data: '0x5f5ffd' }, { to }];
      for (const [fields, shown] of [
        [reverted, 'WRONG_NONCE'],
        [succeeded, 'SUCCESS'],
      ]) {
        const signed = net.sign(sender, fields);
        const first = await net.chain.submitEthereum(signed);
        const replay = await net.chain.submitEthereum(signed);
        expect((await net.get(`/contracts/results/${keccak256(signed)}`)).result).to.equal(shown);
        expect((await net.get(`/contracts/results/${mirrorId(first.transactionId)}`)).result).to.equal(first.status);
        expect((await net.get(`/contracts/results?block.number=${replay.blockNumber}`)).results).to.eql([]);
      }
    });
    it('lists other rejections as from the payer, with a null index', async () => {
      const { accountId } = net.devnet.operator;
      net.chain.failAtConsensus('THROTTLED_AT_CONSENSUS');
      const { blockNumber } = await net.chain.submitEthereum(net.sign(sender, { to }), { payer: accountId });
      const [result] = (await net.get(`/contracts/results?block.number=${blockNumber}`)).results;
      expect(result).to.include({ from: longZero(accountId), gas_used: 0, transaction_index: null, status: '0x0' });
      expect(result).to.include({ result: 'THROTTLED_AT_CONSENSUS', error_message: 'THROTTLED_AT_CONSENSUS' });
    });
    it('lists a transaction whose gas is not paid for as from its sender, with an index', async () => {
      const { blockNumber } = await net.chain.submitEthereum(net.sign(sender, { to, offer: 0n }));
      const [result] = (await net.get(`/contracts/results?block.number=${blockNumber}`)).results;
      expect(result).to.include({ from: longZero(sender.accountId), gas_used: 0, transaction_index: 0 });
      expect(result).to.include({ result: 'INSUFFICIENT_TX_FEE', status: '0x0' });
    });
    it('lists duplicates of a hash, before and after it ran', async () => {
      const signed = net.sign(sender, { to });
      const { range } = await inOneBlock(async () => {
        net.chain.duplicateRecord(signed, { indexed: true });
        await net.chain.submitEthereum(signed);
        net.chain.duplicateRecord(keccak256(signed), { status: 'DUPLICATE_TRANSACTION' });
      });
      const { results } = await net.get(`/contracts/results?${range}&order=asc`);
      expect(results.map((result) => [result.hash, result.result, result.transaction_index])).to.eql([
        [keccak256(signed), 'INSUFFICIENT_PAYER_BALANCE', 0],
        [keccak256(signed), 'SUCCESS', 1],
        [keccak256(signed), 'DUPLICATE_TRANSACTION', null],
      ]);
    });
    it('shows a record as immature for as many answers as told', async () => {
      const { hash, block_number: number } = await net.run(sender, { to: emitter, data: word(2) });
      net.mirror.makeImmature(hash, 2);
      const immature = { block_hash: '0x', block_number: null, transaction_index: null };
      for (const log of (await net.get(`/contracts/results/logs?transaction.hash=${hash}`)).logs)
        expect(log).to.include(immature);
      expect(await net.get(`/contracts/results/${hash}`)).to.include(immature);
      expect(await net.get(`/contracts/results/${hash}`)).to.include({ block_number: number });
    });
    it('gives a native token transfer a log, and no result under its hash', async () => {
      const transfer = { from: sender.address, to, amount: 10n };
      let first, second;
      const { range } = await inOneBlock(() => {
        first = net.chain.transferToken(transfer);
        second = net.chain.transferToken({ ...transfer, tokenId: first.tokenId, listed: true });
      });
      const { logs } = await net.get(`/contracts/${first.tokenAddress}/results/logs?${range}&order=asc`);
      expect(logs.map((log) => [log.transaction_hash, log.transaction_index])).to.eql([
        [first.hash, 0],
        [second.hash, 1],
      ]);
      expect([logs[0].topics.slice(1), logs[0].data]).to.eql([[word(sender.address), word(to)], word(10)]);
      const { results } = await net.get(`/contracts/results?${range}`);
      expect(results.map((row) => [row.hash, row.amount, row.gas_used])).to.eql([[second.hash, null, null]]);
      expect(await statusAt(`/contracts/results/${second.hash}`)).to.equal(404);
      expect(await statusAt(`/contracts/${first.tokenAddress}`)).to.equal(404);
      expect(await net.get(`/tokens/${first.tokenId}`)).to.include({ type: 'FUNGIBLE_COMMON' });
    });
  });

  describe('time', () => {
    it('shows nothing until its lag has passed, while another mirror does', async () => {
      const cell = await net.deploy(PROGRAMS.cell);
      const other = await net.addMirror();
      const seen = async () => [
        (await net.get(`/accounts/${sender.address}`)).ethereum_nonce,
        (await net.call({ to: cell })).body.result,
        (await net.get(`/contracts/${cell}/state`)).state.length,
        (await net.get('/network/fees')).fees[2].gas,
      ];
      const nonce = Number(net.chain.nonceOf(sender.address));
      net.mirror.setLag(10 * MINUTE_MS);
      const { ethereumHash, blockNumber } = await submit({ to: cell, data: word(3) });
      net.chain.setExchangeRate(6);
      for (const path of [`/contracts/results/${ethereumHash}`, `/blocks/${blockNumber}`]) {
        expect([await statusAt(path), await statusAt(path, other.url)]).to.eql([404, 200]);
      }
      expect(await seen()).to.eql([nonce, word(0), 0, 71]);
      net.advanceClock(10 * MINUTE_MS);
      await net.idle();
      expect(await seen()).to.eql([nonce + 1, word(3), 1, 142]);
      net.chain.setExchangeRate(12);
    });
    it('keeps past prices, and changes to the next rate on time', async () => {
      const { consensusTimestamp } = await submit({});
      net.chain.setExchangeRate(6, { afterMs: MINUTE_MS });
      const { current_rate: current, next_rate: next } = await net.get('/network/exchangerate');
      expect([current.cent_equivalent, next.cent_equivalent, net.chain.gasPriceTinybars()]).to.eql([
        360_000,
        180_000,
        71n,
      ]);
      net.advanceClock(current.expiration_time * 1000 - net.now());
      expect([(await net.get('/network/fees')).fees[2].gas, net.chain.gasPriceTinybars()]).to.eql([142, 142n]);
      expect((await net.get(`/network/fees?timestamp=lte:${consensusTimestamp}`)).fees[2].gas).to.equal(71);
      net.chain.setExchangeRate(12);
    });
    it('gives past balances from 15-minute snapshots', async () => {
      const { accountId, address } = net.chain.createAccount({ balanceTinybars: HBAR });
      const balanceAt = async (timestamp) =>
        (await net.get(`/balances?account.id=${accountId}${timestamp ? `&timestamp=${timestamp}` : ''}`)).balances[0]
          .balance;
      net.advanceClock(15 * MINUTE_MS);
      const { consensusTimestamp } = await submit({ to: address, value: WEIBARS });
      expect([await balanceAt(), await balanceAt(`lte:${consensusTimestamp}`)]).to.eql([100_000_001, 100_000_000]);
      expect((await net.get(`/accounts/${address}?timestamp=lte:${consensusTimestamp}`)).balance.balance).to.equal(
        100_000_000,
      );
      net.advanceClock(15 * MINUTE_MS);
      expect(await balanceAt('lte:9999999999')).to.equal(100_000_001);
    });
    it('holds 50 billion HBAR in all, whatever has happened', async () => {
      const balances = await net.getAll('/balances?limit=7', 'balances');
      expect(balances.reduce((sum, { balance }) => sum + BigInt(balance), 0n)).to.equal(50_000_000_000n * HBAR);
    });
  });

  describe('faults', () => {
    const fetchBlocks = (init) => fetch(`${net.mirror.url}/api/v1/blocks/0`, init);

    it('answers with any status, on the paths and as often as told, and notes every request', async () => {
      net.mirror.resetRequests();
      net.mirror.inject({ status: 429, path: /^\/api\/v1\/blocks/, count: 2 });
      const statuses = [];
      for (const path of ['/blocks/0', '/network/fees', '/blocks/0', '/blocks/0']) statuses.push(await statusAt(path));
      expect(statuses).to.eql([429, 200, 429, 200]);
      expect(net.mirror.requests().slice(0, 2)).to.eql(['GET /api/v1/blocks/0', 'GET /api/v1/network/fees']);
      net.mirror.inject({ status: 503, body: 'down', headers: { 'retry-after': '3' } });
      const response = await fetchBlocks();
      expect([response.status, response.headers.get('retry-after'), await response.text()]).to.eql([503, '3', 'down']);
    });
    it('sends garbage or half a body, resets, and hangs', async () => {
      for (const fail of ['garbage', 'half-body', 'reset', 'hang']) net.mirror.inject({ fail });
      expect(await rejection((await fetchBlocks()).json())).to.be.instanceOf(SyntaxError);
      expect((await rejection((await fetchBlocks()).text())).message).to.equal('terminated');
      expect((await rejection(fetchBlocks())).cause.code).to.equal('ECONNRESET');
      net.mirror.resetRequests();
      const hung = rejection(fetchBlocks());
      await until(() => net.mirror.requests().length === 1);
      expect(await statusAt('/blocks/0')).to.equal(200);
      net.mirror.clearFaults();
      expect((await hung).cause.code).to.equal('ECONNRESET');
    });
    it('delays an answer, which is then stale', async () => {
      const nonce = Number(net.chain.nonceOf(sender.address));
      net.mirror.resetRequests();
      net.mirror.inject({ delayMs: 100 });
      const late = net.get(`/accounts/${sender.address}`);
      await until(() => net.mirror.requests().length === 1);
      await submit({});
      expect((await late).ethereum_nonce).to.equal(nonce);
    });
    it('stops, and starts again on its port', async () => {
      await net.mirror.stop();
      await rejection(fetchBlocks());
      await net.mirror.start();
      await until(() =>
        statusAt('/blocks/0').then(
          (status) => status === 200,
          () => false,
        ),
      );
    });
  });
});
