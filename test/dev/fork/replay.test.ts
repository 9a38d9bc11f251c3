import { expect } from 'chai';
import { keccak256 } from 'ethers';
import { facade, HAS, HTS, system } from '../../devnet/tokens/abi.js';
import { initCodeFor, longZero, WEIBARS } from '../../devnet/harness.js';
import { randomFrom } from '../../simulation/scenario.js';
import { cleanup } from '../../support/cleanup.js';
import { word } from '../node.js';
import { GAS, openLive } from './live.js';

/** `SEEDS=50 npx mocha test/dev/fork/replay.test.ts` tries more histories. */
const SEEDS = Number(process.env.SEEDS ?? 1);
const HISTORY = 60;
const REPLAYED = 20;
/** Adds its call data's first word to slot 0, and logs the sum and the hash of block 3. */
const COUNTER = '5f355f5401805f556003405f5fa200';

/** Sets up tokens and accounts, and returns a function that signs a random next transaction. */
async function prepare(live, { below, oneOf, chance }) {
  const { dapp, gold, coin, trader, owner } = live;
  const art = await live.create({ nft: true });
  const taxed = await live.create({ fees: [[], [[1, 10, 1, 0, false, dapp]]] });
  const users = [trader, live.chain.createAccount(), live.chain.createAccount()];
  const holders = [dapp, live.pair, ...users.map(({ address }) => address)];
  const counters = [await live.deploy(COUNTER)];
  const user = () => oneOf(...users);
  const someone = () => (chance(0.9) ? oneOf(...holders) : `0x${'5e'.repeat(19)}0${below(3)}`);
  const fungible = () => oneOf(gold, taxed);
  const anyToken = () => oneOf(gold, taxed, art);
  const serial = () => 1 + below(5);

  const encode = (to, name, args) => ([HTS, HAS].includes(to) ? system : facade).encodeFunctionData(name, args);
  const byUser = (to, name, ...args) => [user(), { to, data: encode(to, name, args) }];
  const byDapp = (to, name, ...args) => [
    owner,
    { to: dapp, data: live.dappAbi.encodeFunctionData('call', [to, encode(to, name, args)]) },
  ];

  await live.hts('mintToken', art, 0, ['0x01', '0x02', '0x03']);
  for (const [index, { address }] of users.entries()) {
    await live.send(taxed, 'transfer', [address, 100]);
    await live.hts('transferNFT', art, dapp, address, index + 1);
  }

  const moves = [
    () => byDapp(fungible(), 'transfer', someone(), below(30)),
    () => byUser(oneOf(gold, taxed, coin), 'transfer', someone(), below(60)),
    () => byUser(oneOf(gold, taxed, coin), 'approve', oneOf(...holders), below(3) * 20),
    () => byUser(fungible(), 'transferFrom', user().address, someone(), below(15)),
    () => byDapp(fungible(), 'transferFrom', user().address, someone(), below(15)),
    () => byUser(anyToken(), oneOf('associate', 'dissociate')),
    () => byDapp(HTS, oneOf('freezeToken', 'unfreezeToken', 'unfreezeToken'), anyToken(), user().address),
    () => byDapp(HTS, oneOf('pauseToken', 'unpauseToken', 'unpauseToken'), taxed),
    () => byDapp(HTS, 'mintToken', fungible(), below(50), []),
    () => byDapp(HTS, 'burnToken', fungible(), below(20), []),
    () => byDapp(HTS, 'wipeTokenAccount', fungible(), user().address, below(10)),
    () => byDapp(HTS, 'mintToken', art, 0, ['0xaa']),
    () => byDapp(HTS, 'burnToken', art, 0, [serial()]),
    () => byDapp(HTS, 'wipeTokenAccountNFT', art, user().address, [serial()]),
    () => oneOf(byUser, byDapp)(art, 'transferFrom', oneOf(...holders), someone(), serial()),
    () => byUser(art, 'approve', oneOf(...holders), serial()),
    () => byUser(art, 'setApprovalForAll', oneOf(...holders), chance(0.7)),
    () => {
      const sender = user();
      return [sender, { to: sender.address, data: encode(sender.address, 'hbarApprove', [dapp, below(100)]) }];
    },
    () => byDapp(HAS, 'hbarAllowance', user().address, dapp),
    () => byDapp(HTS, 'getTokenInfo', anyToken()),
    () => [user(), { to: someone(), value: BigInt(1 + below(1000)) * WEIBARS }],
    () => [user(), { to: longZero(user().accountId), value: WEIBARS }],
    () => [trader, live.swap(oneOf(gold, coin), 1 + below(40))],
    () => [user(), { to: oneOf(...counters), data: word(below(9)) }],
    () => [user(), { data: initCodeFor(COUNTER) }],
  ];
  const next = () => {
    const [sender, fields] = oneOf(...moves)();
    return live.sign(sender, { gasLimit: GAS, ...fields });
  };
  return { next, counters, holders, users, tokens: [gold, taxed, art, coin] };
}

/** What a transaction did, from a mirror's record. Hedera's numbers are left out, since a fork assigns its own. */
function outcomeOf({ result, gas_used, call_result, error_message, logs }) {
  const shown = logs.map(({ address, topics, data }) => ({ address, topics, data }));
  return { result, gas_used, call_result, error_message, logs: shown };
}

describe('a fork at a random block of a random history', () => {
  const own = cleanup();

  for (let seed = 1; seed <= SEEDS; seed++) {
    it(`runs the next transactions as the original network did, with seed ${seed}`, async () => {
      const random = randomFrom(seed);
      const live = own(await openLive());
      const { next, counters, holders, users, tokens } = await prepare(live, random);
      const balancesOn = async (mirrorUrl) => {
        const init = (to, holder) => ({
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: JSON.stringify({ to, data: facade.encodeFunctionData('balanceOf', [holder]) }),
        });
        const balances = {};
        for (const holder of holders) {
          for (const to of tokens) {
            balances[`${to} ${holder}`] = (await live.request('/contracts/call', init(to, holder), mirrorUrl)).body;
          }
        }
        return balances;
      };

      // The original network goes on after the replayed transactions, so its current state is of no use to the fork.
      const first = random.below(HISTORY - REPLAYED - 10);
      const replayed = [];
      let forkBlockNumber, expected;
      for (let index = 0; index < HISTORY; index++) {
        // Let time pass, so that the fork falls between the mirror's balance snapshots in different ways.
        const isReplayed = index >= first && index < first + REPLAYED;
        if (!isReplayed && random.chance(0.1)) live.advanceClock(random.below(20) * 60_000);
        if (index === first) forkBlockNumber = live.chain.cutBlock();
        const raw = next();
        await live.chain.submitEthereum(raw);
        const result = await live.get(`/contracts/results/${keccak256(raw)}`);
        if (result.created_contract_ids.length > 0) counters.push(result.address);
        if (isReplayed) replayed.push({ raw, result });
        if (index === first + REPLAYED - 1) {
          const hbar = holders.map((holder) => live.chain.balanceOf(holder) * WEIBARS);
          const nonces = users.map(({ address }) => live.chain.nonceOf(address));
          expected = { tokens: await balancesOn(live.devnet.mirrorUrl), hbar, nonces };
        }
      }

      const node = own(await live.fork({ forkBlockNumber, accounts: 0 }));
      for (const [index, { raw, result }] of replayed.entries()) {
        const hash = await node.call('eth_sendRawTransaction', raw);
        const again = await live.get(`/contracts/results/${hash}`, node.mirrorUrl);
        expect(outcomeOf(again), `transaction ${index}`).to.eql(outcomeOf(result));
        expect(again.block_number).to.equal(forkBlockNumber + index + 1);
      }
      const read = (method, addresses) =>
        Promise.all(addresses.map(async (address) => BigInt(await node.call(method, address, 'latest'))));
      expect({
        tokens: await balancesOn(node.mirrorUrl),
        hbar: await read('eth_getBalance', holders),
        nonces: await read(
          'eth_getTransactionCount',
          users.map(({ address }) => address),
        ),
      }).to.eql(expected);
    });
  }
});
