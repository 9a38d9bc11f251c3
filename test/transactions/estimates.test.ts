// A wallet sends a transaction with exactly the gas limit that `eth_estimateGas` gave, so that limit must be enough.
import { expect } from 'chai';
import { Interface, SigningKey, toQuantity } from 'ethers';
import { startDevnet } from '../../src/devnet/devnet.js';
import { startNode } from '../dev/node.js';
import { scheduleAbi } from '../devnet/schedules/abi.js';
import { facade, HAS, HTS, keyFor, PRNG, RATES, SCHEDULES, system, tokenStruct } from '../devnet/tokens/abi.js';
import { startRelay } from '../support/relay.js';
import { compile } from '../support/solidity.js';
import { HBAR, sign, stranger, WEIBARS_PER_TINYBAR } from '../support/wallet.js';

const { Actor } = compile(new URL('Actor.sol', import.meta.url));
const actorAbi = new Interface(Actor.abi);

const ONE_HBAR = HBAR * WEIBARS_PER_TINYBAR;
const CREATION_FEE = 30n * ONE_HBAR;
const SUCCESS = 22n;

/** Describes a call. `hasStatus` says whether the first word of its output is a Hedera status. */
function callTo(to, name, ...args) {
  const abi = to === SCHEDULES ? scheduleAbi : [HTS, HAS, RATES, PRNG].includes(to) ? system : facade;
  const { outputs } = abi.getFunction(name, args);
  return { to, data: abi.encodeFunctionData(name, args), hasStatus: outputs[0]?.type === 'int64', abi, name };
}

const tokenMove = (token, from, to) => [
  token,
  [
    [from, -1, false],
    [to, 1, false],
  ],
  [],
];

/**
 * Each case prepares the state for one `caller`, which is an account or a contract. It returns the call to estimate,
 * and a check of that call's effect.
 */
const CASES = {
  'token creation': ({ read }, caller) => ({
    call: { ...callTo(HTS, 'createFungibleToken', caller.newToken, 1000, 2), value: CREATION_FEE },
    check: async ([, token]) => expect(await read(token, 'balanceOf', caller.address)).to.equal(1000n),
  }),
  async 'a transfer to an account that is associated'({ read, bank }, caller) {
    const token = await caller.ownToken();
    await bank.run(callTo(token, 'associate'));
    return {
      call: callTo(HTS, 'transferToken', token, caller.address, bank.address, 5),
      check: async () => expect(await read(token, 'balanceOf', bank.address)).to.equal(5n),
    };
  },
  async 'a transfer with an automatic association'({ read, open }, caller) {
    const token = await caller.ownToken();
    return {
      call: callTo(HTS, 'transferToken', token, caller.address, open, 5),
      check: async () => expect(await read(token, 'balanceOf', open)).to.equal(5n),
    };
  },
  async 'a token transfer that creates an account'({ read }, caller) {
    const [token, { address }] = [await caller.ownToken(), stranger()];
    return {
      call: callTo(token, 'transfer', address, 5),
      check: async () => expect(await read(token, 'balanceOf', address)).to.equal(5n),
    };
  },
  'an association': ({ tokens }, caller) => ({
    call: callTo(HTS, 'associateToken', caller.address, tokens[0]),
    check: () => caller.expectAssociated(tokens[0]),
  }),
  'an association of three tokens': ({ tokens }, caller) => ({
    call: callTo(HTS, 'associateTokens', caller.address, tokens.slice(1, 4)),
    check: () => caller.expectAssociated(tokens[3]),
  }),
  "an association at the token's address": ({ tokens }, caller) => ({
    call: callTo(tokens[4], 'associate'),
    check: () => caller.expectAssociated(tokens[4]),
  }),
  async 'a mint of five NFTs'({ read }, caller) {
    const [, nft] = await caller.run({
      ...callTo(HTS, 'createNonFungibleToken', caller.newToken),
      value: CREATION_FEE,
    });
    return {
      call: callTo(HTS, 'mintToken', nft, 0, Array(5).fill(`0x${'ab'.repeat(100)}`)),
      check: async () => expect(await read(nft, 'totalSupply')).to.equal(5n),
    };
  },
  async 'an approval'({ read, open }, caller) {
    const token = await caller.ownToken();
    return {
      call: callTo(HTS, 'approve', token, open, 7),
      check: async () => expect(await read(token, 'allowance', caller.address, open)).to.equal(7n),
    };
  },
  async "an approval at the token's address"({ read, open }, caller) {
    const token = await caller.ownToken();
    return {
      call: callTo(token, 'approve', open, 8),
      check: async () => expect(await read(token, 'allowance', caller.address, open)).to.equal(8n),
    };
  },
  async 'an airdrop'({ read, closed }, caller) {
    const token = await caller.ownToken();
    return {
      call: callTo(HTS, 'airdropTokens', [tokenMove(token, caller.address, closed.address)]),
      async check() {
        await closed.run(callTo(token, 'claimAirdropFT', caller.address));
        expect(await read(token, 'balanceOf', closed.address)).to.equal(1n);
      },
    };
  },
  async 'a claim of an airdrop'({ read, bank, tokens }, caller) {
    await bank.run(callTo(HTS, 'airdropTokens', [tokenMove(tokens[5], bank.address, caller.address)]));
    expect(await read(tokens[5], 'balanceOf', caller.address)).to.equal(0n);
    return {
      call: callTo(HTS, 'claimAirdrops', [[bank.address, caller.address, tokens[5], 0]]),
      check: async () => expect(await read(tokens[5], 'balanceOf', caller.address)).to.equal(1n),
    };
  },
  "a view at the token's address": ({ tokens }) => ({
    call: callTo(tokens[0], 'symbol'),
    check: ([symbol]) => expect(symbol).to.equal('AU'),
  }),
  'an HBAR allowance': ({ read, open }, caller) => ({
    call: callTo(HAS, 'hbarApprove', caller.address, open, 9),
    check: async () => expect(await read(HAS, 'hbarAllowance', caller.address, open)).to.equal(9n),
  }),
  'a scheduled call': ({ open }, caller) => ({
    call: callTo(SCHEDULES, 'scheduleCall', open, Math.floor(Date.now() / 1000) + 3600, 100_000, 0, caller.address),
    check: ([, schedule]) => expect(BigInt(schedule)).to.not.equal(0n),
  }),
  'the exchange rate': () => ({
    call: callTo(RATES, 'tinycentsToTinybars', 1200),
    check: ([tinybars]) => expect(tinybars).to.equal(100n),
  }),
  'a random seed': () => ({
    call: callTo(PRNG, 'getPseudorandomSeed'),
    check: ([seed]) => expect(BigInt(seed)).to.not.equal(0n),
  }),
  'a payment to an unused address': ({ rpc }) => payment(rpc, '0x'),
  // Under Prague, EIP-7623's minimum for this much call data is above the cost of creating the account.
  'a payment to an unused address, with 20 KB of call data': ({ rpc }) => payment(rpc, `0x${'ab'.repeat(20_000)}`),
};

function payment(rpc, data) {
  const { address } = stranger();
  return {
    call: { to: address, data, value: ONE_HBAR, hasStatus: false },
    check: async () => expect(await rpc.call('eth_getBalance', address, 'latest')).to.equal(toQuantity(ONE_HBAR)),
  };
}

/** For each way to make a call, a function that wraps it in call data for an `Actor` contract. */
const WAYS_TO_CALL = {
  directly: undefined,
  'through a contract': ({ to, data, hasStatus }) => actorAbi.encodeFunctionData('checking', [to, data, hasStatus]),
  'through a contract that ignores the result': ({ to, data }) => actorAbi.encodeFunctionData('ignoring', [to, data]),
};

/** Creates the accounts and tokens that the cases share. Everything goes through JSON-RPC. */
async function openScene(rpc, accounts) {
  const unused = [...accounts];

  /** Returns a caller: a test account or, with `wrap`, a contract of that account's. It has no automatic associations. */
  async function newCaller(wrap) {
    const account = unused.pop();
    let nonce = 0;
    const send = async (fields) => {
      const receipt = await rpc.call('eth_sendRawTransactionSync', sign(account, { ...fields, nonce: nonce++ }).raw);
      expect(receipt.status, receipt.revertReason).to.equal('0x1');
      return receipt;
    };
    const { to, data } = callTo(account.address, 'setUnlimitedAutomaticAssociations', false);
    await send({ to, data, gasLimit: 1_000_000 });
    // A new contract inherits its creator's limit on automatic associations.
    const actor = wrap && (await send({ data: Actor.bytecode, value: 10n * ONE_HBAR, gasLimit: 1_000_000 }));
    const address = actor?.contractAddress ?? account.address;
    const fieldsOf = (call) => ({
      to: wrap ? address : call.to,
      data: wrap?.(call) ?? call.data,
      value: call.value ?? 0n,
    });

    /** Makes a call, checks that the call itself succeeded, and returns its decoded output and the gas used. */
    async function run(call, gasLimit = 5_000_000) {
      const { transactionHash, gasUsed } = await send({ ...fieldsOf(call), gasLimit });
      const top = await rpc.call('debug_traceTransaction', transactionHash, { tracer: 'callTracer' });
      const { error, output = '0x' } = wrap ? top.calls[0] : top;
      expect(error).to.equal(undefined);
      const values = call.abi ? [...call.abi.decodeFunctionResult(call.name, output)] : [];
      if (call.hasStatus) expect(values[0]).to.equal(SUCCESS);
      return Object.assign(values, { gasUsed: BigInt(gasUsed) });
    }

    const key = wrap ? { contractId: address } : { ecdsa: SigningKey.computePublicKey(account.privateKey, true) };
    const newToken = tokenStruct(address, { keys: [keyFor('supply', key)] });
    return {
      address,
      run,
      newToken,
      ownToken: async () =>
        (await run({ ...callTo(HTS, 'createFungibleToken', newToken, 1000, 2), value: CREATION_FEE }))[1],
      async estimate(call) {
        const { value, ...fields } = fieldsOf(call);
        return BigInt(
          await rpc.call('eth_estimateGas', { ...fields, from: account.address, value: toQuantity(value) }),
        );
      },
      expectAssociated: async (token) => expect((await run(callTo(token, 'isAssociated')))[0]).to.equal(true),
    };
  }

  /** Returns the last value of a view's output. */
  async function read(to, name, ...args) {
    const { abi, data } = callTo(to, name, ...args);
    return [...abi.decodeFunctionResult(name, await rpc.call('eth_call', { to, data }, 'latest'))].at(-1);
  }

  const [bank, closed] = [await newCaller(), await newCaller()];
  const tokens = [];
  while (tokens.length < 6) tokens.push(await bank.ownToken());
  // `open` accepts every token through an automatic association, and `closed` accepts none.
  return { rpc, read, newCaller, bank, closed, open: unused.pop().address, tokens };
}

const SERVERS = {
  async 'a relay in front of a devnet'(hardfork) {
    const devnet = await startDevnet({ hardfork });
    const relay = await startRelay(devnet, { DEBUG_API_ENABLED: true, HBAR_RATE_LIMIT_BASIC: 100n * HBAR });
    return { ...relay, accounts: devnet.accounts, close: () => relay.close().then(() => devnet.close()) };
  },
  'the development node': (hardfork) => startNode({ hardfork }),
};

// The hardforks differ only in what call data costs, so Cancun needs only the cases that have a lot of call data.
const CASES_BY_HARDFORK = {
  prague: Object.keys(CASES),
  cancun: ['a mint of five NFTs', 'a payment to an unused address, with 20 KB of call data'],
};

for (const [title, start] of Object.entries(SERVERS)) {
  for (const [hardfork, names] of Object.entries(CASES_BY_HARDFORK)) {
    describe(`eth_estimateGas gives a limit that works, on ${title} under ${hardfork}`, () => {
      let server, scene;

      before(async () => {
        server = await start(hardfork);
        scene = await openScene(server, server.accounts);
      });
      after(() => server.close());

      for (const [how, wrap] of Object.entries(WAYS_TO_CALL)) {
        describe(how, () => {
          let caller;
          before(async () => (caller = await scene.newCaller(wrap)));

          for (const name of names) {
            it(name, async () => {
              const { call, check } = await CASES[name](scene, caller);
              const estimate = await caller.estimate(call);
              const output = await caller.run(call, estimate);
              await check(output);
              expect(Number(estimate) / Number(output.gasUsed), 'estimate / gas used').to.be.within(1, 1.25);
            });
          }
        });
      }
    });
  }
}
