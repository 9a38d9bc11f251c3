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
  TokenDeleteTransaction,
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
import { Wallet, ZeroAddress } from 'ethers';
import { hex } from '../../src/engine/formats/encoding.js';
import { encodeKey } from '../../src/engine/formats/keys.js';
import { associationLimitOf, isDeleted } from '../../src/engine/state/account.js';
import { State } from '../../src/engine/state/state.js';
import { whenLoaded } from '../../src/engine/state/state-source.js';
import { allowanceKey, HBAR, nftKey, relationKey, tokenKey } from '../../src/engine/state/token-tables.js';
import { RemoteStateError, RemoteUnavailable } from '../../src/remote-state/mirror-reader.js';
import { openRemoteState } from '../../src/remote-state/remote-state.js';
import { freshAddress, longZero, openHarness, rejection, tinybars, WEIBARS, word } from '../devnet/harness.js';

/** Stores the first word of its call data in slot 0. */
const STORE = '5f355f5500';
const numOf = (id) => Number(String(id).split('.')[2]);

describe('remote state', () => {
  let net;
  let ledger;
  /** The entities of the history, and the blocks after which the tests read the state. */
  const made = { blocks: [] };

  /** A reader of the devnet's mirror. `before` is called with each request, and can throw or return another response. */
  function readerOf(before = () => undefined) {
    const ask = async (path, init) => {
      const replacement = before(path, init && JSON.parse(init.body));
      if (replacement) return replacement;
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
    net = await openHarness({ pectra: true, mirror: { cdn: true } });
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

    const { tokenId: gone } = await send(alice, create().setInitialSupply(9));
    await send(alice, new TokenDeleteTransaction().setTokenId(gone));
    made.deletedToken = numOf(gone);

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

  const refusal = (message, detail) => ({
    status: 400,
    body: JSON.stringify({ _status: { messages: [{ message, detail }] } }),
  });
  const NOT_FOUND = { status: 404, body: '' };
  const openHead = (before) => openRemoteState(readerOf(before), { block: ledger.blocks.head.number });

  it("reads a deleted token's holdings, although a real mirror's calls cannot see that token", async () => {
    const { accounts, deletedToken: token } = made;
    const noOutput = { status: 200, body: '{"result":"0x"}' };
    const source = await openHead((_, call) => call?.to === longZero(`0.0.${token}`) && noOutput);
    const row = (key) => whenLoaded(() => source.row(key));
    expect(await row(tokenKey(token))).to.include({ deleted: true, supply: 9n });
    expect(await row(relationKey({ account: accounts[0], token }))).to.include({ balance: 9n });
    expect(await row(relationKey({ account: accounts[1], token }))).to.equal(undefined);
    expect(await row(allowanceKey({ owner: accounts[0], spender: accounts[1], token }))).to.equal(undefined);
  });

  it('finds that a contract has no association, on a mirror that refuses a contract as a sender', async () => {
    const source = await openHead((_, call) => call?.from && refusal('PAYER_ACCOUNT_NOT_FOUND'));
    const key = relationKey({ account: made.contract, token: made.tokens[1] });
    expect(await whenLoaded(() => source.row(key))).to.equal(undefined);
  });

  it('gets the code of a contract for which the mirror shows none, and ignores unreadable init code', async () => {
    const shown = { status: 200, body: '{"bytecode":"0x60 80\\n","runtime_bytecode":null}' };
    const source = await openHead((path) => /^contracts\/[\d.]+\?/.test(path) && shown);
    expect(hex((await whenLoaded(() => source.account(made.contract))).contract.code)).to.equal(`0x${STORE}`);
  });

  it('waits for a call service that lacks the block', async () => {
    let refusals = 1;
    const source = await openHead(
      (_, call) => call && refusals-- > 0 && refusal('Bad Request', 'Unknown block number'),
    );
    expect(source.nextNum).to.equal(ledger.state.nextNum);
  });

  it('keeps no answer of a lagging replica that other answers contradict', async () => {
    const noNfts = { status: 200, body: '{"nfts":[]}' };
    // A real mirror shows a contract without an admin key with the contract's own id as its key.
    const key = { _type: 'ProtobufEncoded', key: hex(encodeKey({ contractID: { contractNum: made.contract } })) };
    const contractPath = `accounts/0.0.${made.contract}?`;
    const asContract = { status: 200, body: JSON.stringify({ ...(await net.get(`/${contractPath}`)), key }) };
    const cases = [
      [/^accounts\//, NOT_FOUND, (source) => source.account(made.addresses[1])],
      [/^contracts\/[\d.]+\?/, NOT_FOUND, (source) => source.account(made.contract).contract],
      [/\/nfts\?/, noNfts, (source) => source.row(tokenKey(made.tokens[1])).lastSerial],
    ];
    for (const [route, stale, read] of cases) {
      let lags = true;
      const source = await openHead((path) =>
        path.startsWith(contractPath) ? asContract : lags && route.test(path) && stale,
      );
      expect(await rejection(whenLoaded(() => read(source))), String(route)).to.be.instanceOf(RemoteUnavailable);
      lags = false;
      expect(Boolean(await whenLoaded(() => read(source))), String(route)).to.equal(true);
    }
  });

  it('counts the nonces of EIP-7702 authorizations, and keeps the storage of a delegation that has ended', async () => {
    const [sponsor, , , user] = net.devnet.accounts;
    const delegate = (address) => {
      const nonce = net.chain.nonceOf(user.address);
      const signed = new Wallet(user.privateKey).authorizeSync({ address, chainId: 298, nonce });
      return net.run(sponsor, {
        type: 4,
        maxFeePerGas: 71n * WEIBARS,
        gasPrice: null,
        to: user.address,
        data: word(5),
        authorizationList: [signed],
      });
    };
    const stateAt = async (block) => {
      const source = await openRemoteState(readerOf(), { block });
      const { num, nonce } = await whenLoaded(() => source.account(user.address.toLowerCase()));
      return { nonce, slot: await whenLoaded(() => source.slot(num, word(0))) };
    };
    await net.run(user, { to: sponsor.address });
    await delegate(made.addresses[2]);
    const delegated = ledger.blocks.head.number;
    expect(await stateAt(delegated)).to.eql({ nonce: 2n, slot: word(5) });
    await net.run(user, { to: sponsor.address });
    await delegate(ZeroAddress);
    expect(await stateAt(delegated)).to.eql({ nonce: 2n, slot: word(5) });
    expect(await stateAt(ledger.blocks.head.number)).to.eql({ nonce: 4n, slot: word(5) });
  });

  it('names a block that the mirror lacks', async () => {
    const error = await rejection(openRemoteState(readerOf(), { block: 99_999 }));
    expect(error).to.be.instanceOf(RemoteStateError).with.property('message', 'the mirror node has no block 99999');
  });
});
