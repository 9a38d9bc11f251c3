import {
  AccountAllowanceApproveTransaction,
  AccountDeleteTransaction,
  AccountUpdateTransaction,
  CustomFixedFee,
  CustomFractionalFee,
  NftId,
  PrivateKey,
  TokenAssociateTransaction,
  TokenBurnTransaction,
  TokenCreateTransaction,
  TokenDissociateTransaction,
  TokenFreezeTransaction,
  TokenGrantKycTransaction,
  TokenMintTransaction,
  TokenPauseTransaction,
  TokenType,
  TokenUpdateTransaction,
  TransferTransaction,
} from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { hex } from '../../src/engine/formats/encoding.js';
import { encodeKey } from '../../src/engine/formats/keys.js';
import { associationLimitOf, isDeleted } from '../../src/engine/state/account.js';
import { State } from '../../src/engine/state/state.js';
import { whenLoaded } from '../../src/engine/state/state-source.js';
import { allowanceKey, HBAR, nftKey, relationKey, tokenKey } from '../../src/engine/state/token-tables.js';
import { RemoteStateError } from '../../src/remote-state/mirror-reader.js';
import { openRemoteState } from '../../src/remote-state/remote-state.js';
import { freshAddress, openHarness, rejection, tinybars, WEIBARS, word } from '../devnet/harness.js';

/** Stores the first word of its call data in slot 0. */
const STORE = '5f355f5500';
const numOf = (id) => Number(String(id).split('.')[2]);

describe('remote state', () => {
  let net;
  let ledger;
  /** The entities of the history, and the blocks after which the tests read the state. */
  const made = { blocks: [] };

  /** A reader of the devnet's mirror. `before` is called with each path, and can throw. */
  function readerOf(before = () => undefined) {
    const ask = async (path, init) => {
      before(path);
      const response = await fetch(`${net.devnet.mirrorUrl}/api/v1/${path}`, init);
      return { status: response.status, body: await response.text() };
    };
    return {
      async get(path) {
        const { status, body } = await ask(path);
        if (status !== 200 && status !== 404) throw new Error(`${path} answered ${status}`);
        return status === 200 ? body : undefined;
      },
      post: (path, body) => ask(path, { method: 'POST', headers: { 'content-type': 'application/json' }, body }),
    };
  }

  function memoryCache() {
    const entries = new Map();
    return { entries, get: async (key) => entries.get(key), set: async (key, value) => void entries.set(key, value) };
  }

  /** Reads every value that the history touched, reduced to the fields that decide how transactions run. */
  async function describeState(state, at) {
    const { accounts, tokens, contract } = made;
    const read = (step) => whenLoaded(step);
    const row = (key) => read(() => state.tables.row(key, at));
    const described = {};
    const note = async (name, value, shape) => {
      const found = await value;
      described[name] = found && shape(found);
    };
    await Promise.all([
      ...[...accounts, ...made.addresses, contract].map((ref) =>
        note(
          `account ${ref}`,
          read(() => state.account(ref, at)),
          (account) => ({
            num: account.num,
            address: account.address,
            balance: account.balance,
            nonce: account.nonce,
            key: account.key && hex(encodeKey(account.key)),
            code: account.contract && hex(account.contract.code),
            limit: associationLimitOf(account),
            deleted: isDeleted(account),
          }),
        ),
      ),
      note(
        'slot',
        read(() => state.slot(contract, word(0), at) ?? word(0)),
        String,
      ),
      ...tokens.map((token) =>
        note(`token ${token}`, row(tokenKey(token)), ({ name, treasury, supply, lastSerial, paused, fees, keys }) => {
          const roles = Object.entries(keys).flatMap(([role, key]) => (key ? `${role} ${hex(key)}` : []));
          return { name, treasury, supply, lastSerial, paused, fees, roles: roles.sort() };
        }),
      ),
      ...[1n, 2n, 3n, 4n].map((serial) =>
        note(
          `nft ${serial}`,
          row(nftKey(tokens[1], serial)).then((nft) => (nft?.deleted ? undefined : nft)),
          ({ owner, spender, metadata }) => ({ owner, spender, metadata: hex(metadata) }),
        ),
      ),
      ...accounts.flatMap((account) => [
        ...tokens.map((token) =>
          note(`relation ${account} ${token}`, row(relationKey({ account, token })), (relation) => ({
            balance: relation.balance,
            frozen: relation.frozen,
            kycGranted: relation.kycGranted,
          })),
        ),
        note(
          `holdings ${account}`,
          read(() => state.tables.rows({ table: 'relations', group: account }, at)),
          (relations) => relations.flatMap(({ token, balance }) => (balance > 0n ? token : [])).sort(),
        ),
      ]),
      ...[HBAR, ...tokens].map((token) =>
        note(`allowance ${token}`, row(allowanceKey({ owner: accounts[0], spender: accounts[1], token })), (grant) => ({
          amount: grant.amount,
        })),
      ),
    ]);
    return described;
  }

  before(async () => {
    net = await openHarness({ mirror: { cdn: true } });
    ledger = net.chain.ledger;
    const [alice, bob, carol] = net.devnet.accounts;
    const keyOf = (account) => PrivateKey.fromStringECDSA(account.privateKey);
    const clients = new Map([alice, bob, carol].map((one) => [one, net.clientFor(one.accountId, keyOf(one))]));
    const send = async (sender, transaction, ...signers) => {
      const client = clients.get(sender);
      transaction.freezeWith(client);
      for (const signer of signers) await transaction.sign(keyOf(signer));
      return (await transaction.execute(client)).getReceipt(client);
    };
    const checkpoint = () => made.blocks.push(ledger.blocks.head.number);
    const create = () =>
      new TokenCreateTransaction()
        .setTokenName('Gold')
        .setTokenSymbol('AU')
        .setTreasuryAccountId(alice.accountId)
        .setAdminKey(keyOf(alice))
        .setSupplyKey(keyOf(alice));
    const stranger = freshAddress();

    checkpoint();
    const { tokenId: coin } = await send(
      alice,
      create()
        .setInitialSupply(1000)
        .setFreezeKey(keyOf(alice))
        .setKycKey(keyOf(alice))
        .setPauseKey(keyOf(alice))
        .setCustomFees([
          new CustomFixedFee().setAmount(5).setFeeCollectorAccountId(alice.accountId),
          new CustomFractionalFee().setNumerator(1).setDenominator(10).setFeeCollectorAccountId(alice.accountId),
        ]),
    );
    const { tokenId: art } = await send(alice, create().setTokenType(TokenType.NonFungibleUnique));
    await send(alice, new TokenMintTransaction().setTokenId(art).setMetadata([[1], [2], [3]].map(Buffer.from)));
    for (const holder of [bob, carol]) {
      await send(holder, new TokenAssociateTransaction().setAccountId(holder.accountId).setTokenIds([coin]));
    }
    await send(alice, new TokenGrantKycTransaction().setTokenId(coin).setAccountId(bob.accountId));
    await send(
      alice,
      new TransferTransaction()
        .addTokenTransfer(coin, alice.accountId, -100)
        .addTokenTransfer(coin, bob.accountId, 100)
        .addNftTransfer(art, 1, alice.accountId, bob.accountId),
    );
    await send(
      alice,
      new AccountAllowanceApproveTransaction()
        .approveHbarAllowance(alice.accountId, bob.accountId, tinybars(70))
        .approveTokenAllowance(coin, alice.accountId, bob.accountId, 40)
        .approveTokenNftAllowance(new NftId(art, 2), alice.accountId, carol.accountId)
        .approveTokenNftAllowanceAllSerials(art, alice.accountId, bob.accountId),
    );
    const contract = await net.deploy(STORE);
    await net.run(bob, { to: contract, data: word(7), value: 3n * WEIBARS });
    await net.run(carol, { to: stranger, value: 9n * WEIBARS });
    checkpoint();

    // From here on, change everything that the mirror shows only as it is now.
    await net.run(bob, { to: contract, data: word(8) });
    await send(
      bob,
      new TransferTransaction()
        .addApprovedTokenTransfer(coin, alice.accountId, -40)
        .addTokenTransfer(coin, bob.accountId, 40)
        .addApprovedNftTransfer(art, 2, alice.accountId, bob.accountId)
        .addApprovedHbarTransfer(alice.accountId, tinybars(-30))
        .addHbarTransfer(bob.accountId, tinybars(30)),
    );
    await send(alice, new TokenBurnTransaction().setTokenId(art).setSerials([3]));
    await send(carol, new TokenDissociateTransaction().setAccountId(carol.accountId).setTokenIds([coin]));
    await send(alice, new TokenFreezeTransaction().setTokenId(coin).setAccountId(bob.accountId));
    checkpoint();

    await send(alice, new TokenMintTransaction().setTokenId(art).addMetadata(Buffer.of(4)));
    await send(alice, new TokenMintTransaction().setTokenId(coin).setAmount(1));
    await send(alice, new TokenUpdateTransaction().setTokenId(art).setTokenName('Silver'));
    await send(alice, new TokenPauseTransaction().setTokenId(coin));
    await send(bob, new AccountUpdateTransaction().setAccountId(bob.accountId).setKey(keyOf(alice)), alice);
    await send(
      alice,
      new AccountDeleteTransaction().setAccountId(carol.accountId).setTransferAccountId(alice.accountId),
      carol,
    );
    await net.run(alice, { to: contract, data: word(0) });
    checkpoint();

    made.accounts = [alice, bob, carol].map(({ accountId }) => numOf(accountId));
    made.addresses = [carol.address, stranger, contract];
    made.tokens = [coin, art].map(numOf);
    made.contract = ledger.state.account(contract).num;
  });

  after(() => net.close());

  const actualAt = (block) => describeState(ledger.state, ledger.blocks.closed[block].to);
  const remoteAt = async (reader, options) => {
    const source = await openRemoteState(reader, options);
    return describeState(new State(source), source.time);
  };

  it('shows accounts, storage, tokens, NFTs and allowances as they were at each block', async () => {
    for (const block of made.blocks) {
      expect(await remoteAt(readerOf(), { block }), `block ${block}`).to.deep.equal(await actualAt(block));
    }
  });

  it("knows the block's hashes, prices and the next entity number", async () => {
    const block = made.blocks[1];
    const source = await openRemoteState(readerOf(), { block });
    expect(source).to.include({ gasPriceTinybars: 71n, centEquivalent: 360_000, nextNum: ledger.state.nextNum });
    for (const number of [block, block - 1, 1]) {
      expect(await whenLoaded(() => source.blockHash(number))).to.equal(ledger.blocks.closed[number].hash);
    }
  });

  it('keeps nothing wrong when the mirror fails in the middle, and then needs no mirror at all', async () => {
    const [block, cache] = [made.blocks[1], memoryCache()];
    let calls = 0;
    const flaky = readerOf(() => {
      if (++calls % 13 === 0) throw new Error('throttled');
    });
    let described;
    let failures = 0;
    while (!described && failures < 100)
      described = await remoteAt(flaky, { block, cache }).catch(() => void failures++);
    expect(failures).to.be.above(2);
    expect(described).to.deep.equal(await actualAt(block));

    const offline = readerOf((path) => expect.fail(`asked the mirror for ${path}`));
    expect(await remoteAt(offline, { block, cache })).to.deep.equal(await actualAt(block));
  });

  it('reads a value again if its cache entry is damaged', async () => {
    const [block, cache] = [made.blocks[2], memoryCache()];
    await remoteAt(readerOf(), { block, cache });
    for (const [key, value] of cache.entries) cache.entries.set(key, value.slice(0, value.length >> 1));
    expect(await remoteAt(readerOf(), { block, cache })).to.deep.equal(await actualAt(block));
  });

  it('gives the exact balance of an account with too many transfers to add up', async () => {
    const [sender] = net.devnet.accounts;
    const busy = freshAddress();
    for (let count = 0; count < 205; count++)
      await net.chain.submitEthereum(net.sign(sender, { to: busy, value: WEIBARS }));
    const block = ledger.blocks.head.number;
    await net.run(sender, { to: busy, value: WEIBARS });
    const source = await openRemoteState(readerOf(), { block });
    expect((await whenLoaded(() => source.account(busy))).balance).to.equal(205n);
  });

  it('names a block that the mirror lacks', async () => {
    const error = await rejection(openRemoteState(readerOf(), { block: 99_999 }));
    expect(error).to.be.instanceOf(RemoteStateError).with.property('message', 'the mirror node has no block 99999');
  });
});
