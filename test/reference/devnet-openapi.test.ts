import { readFileSync } from 'node:fs';
import {
  ContractExecuteTransaction,
  CustomFixedFee,
  FileCreateTransaction,
  ScheduleCreateTransaction,
  Timestamp,
  TopicCreateTransaction,
  TopicMessageSubmitTransaction,
} from '@hiero-ledger/sdk';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect } from 'chai';
import { concat, ZeroAddress } from 'ethers';
import { parse } from 'yaml';
import { freshAddress, longZero, mirrorId, WEIBARS, word } from '../devnet/harness.js';
import { PROGRAMS } from '../devnet/programs.js';
import { idOf, openKit } from '../devnet/tokens/kit.js';

const read = (name) => readFileSync(`../shared/reference/${name}`, 'utf8');
const spec = parse(read('mirror-openapi.yml'));

/** Where real responses contradict the specification, the devnet follows them. Each is shown by its sample. */
const DEVIATIONS = [
  { field: 'logs_bloom', value: '0x', sample: 'blocks-list.json' },
  { field: 'failed_initcode', value: null, sample: 'result-type2.json' },
  { field: 'valid_duration_seconds', value: null, sample: 'transaction-ethereum-with-child.json' },
];

/** Cases without a sample, for which the specification has no valid form. */
const UNSAMPLED = [
  // A call to an address that no entity has. The field's type allows null, and its enum does not.
  { field: 'recipient_type', value: null },
  // A call that returns nothing, or reverts with nothing.
  { field: 'data', value: '0x' },
  { field: 'result', value: '0x' },
  // The logs of a record that is not fully imported.
  { field: 'block_number', value: null },
];

const ajv = addFormats(new Ajv2020({ strict: false, allErrors: true, verbose: true }));
// Weibar amounts pass 2^63 although the specification calls them int64.
ajv.addFormat('int64', { type: 'number', validate: Number.isInteger });
ajv.addSchema({ $id: 'mirror', components: spec.components });

function schemaFor(template, method, status) {
  let response = spec.paths[`/api/v1${template}`][method].responses[status];
  if (response.$ref) response = spec.components.responses[response.$ref.split('/').at(-1)];
  return JSON.parse(JSON.stringify(response.content['application/json'].schema).replaceAll('"#/', '"mirror#/'));
}

function fieldsOf(value, prefix = '') {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, prefix));
  if (value === null || typeof value !== 'object') return [];
  return Object.keys(value).map((key) => prefix + key);
}

describe('the devnet against mirror-openapi.yml', () => {
  let net;
  const made = { hashes: [], ids: [] };

  before(async () => {
    net = await openKit({ nodes: 2 });
    const [sender, other] = net.devnet.accounts;
    const [emitter, cell, forwarder, reverter] = [
      await net.deploy(PROGRAMS.emitter),
      await net.deploy(PROGRAMS.cell),
      await net.deploy(PROGRAMS.forwarder),
      await net.deploy(PROGRAMS.reverter),
    ];
    const hollow = freshAddress();
    await makeTokens(sender, other);
    await makeTopic(other);
    await makeSchedules();
    net.chain.grantStakingReward(net.devnet.operator.accountId, 5n);
    for (const fields of [
      { to: other.address, value: 9000n * 10n ** 18n, type: 0 },
      { to: hollow, value: WEIBARS, type: 1, accessList: [[cell, [word(0)]]] },
      { to: freshAddress(), type: 0, chainId: 0 },
      { to: forwarder, data: concat([word(cell), word(4)]) },
      { to: forwarder, data: concat([word(reverter), '0xbeef']) },
      { to: forwarder, data: word(4) },
      { to: emitter, data: word(999), gasLimit: 25_000 },
      { data: '0x5f5ffd' },
      { to: cell, nonce: 999 },
      { to: cell, offer: 0n },
      { to: emitter, data: word(3) },
    ]) {
      await net.statusOf(net.wrap(net.sign(sender, fields)));
    }
    await net.statusOf(new FileCreateTransaction().setContents('00'));
    const token = net.chain.transferToken({ from: sender.address, to: hollow, amount: 1n, listed: true });
    const records = net.chain.records();
    made.hashes = records.flatMap(({ ethereumHash }) => ethereumHash ?? []);
    made.ids = records.map(({ transactionId }) => mirrorId(transactionId));
    const lastLogged = records.at(-2).consensusTimestamp;
    Object.assign(made, { sender, emitter, cell, reverter, hollow, token, lastLogged });
    net.mirror.makeImmature(made.hashes.at(-1));
  });
  after(() => net.close());

  /** A token and an NFT with every kind of fee, holder and allowance, and a native call. */
  async function makeTokens(sender, other) {
    const { dapp } = net;
    const coin = await net.create({ fees: [[[1, ZeroAddress, true, false, dapp]], [[1, 9, 0, 0, false, dapp]]] });
    const nft = await net.create({
      nft: true,
      fees: [
        [[1, coin, false, false, dapp]],
        [
          [1, 2, 3, coin, false, dapp],
          [1, 9, 0, ZeroAddress, false, dapp],
        ],
      ],
    });
    await net.hts('mintToken', nft, 0, ['0x01', '0x02', '0x03']);
    await net.hts('burnToken', nft, 0, [3]);
    await net.hts('transferNFT', nft, dapp, sender.address, 1);
    await net.hts('transferToken', coin, dapp, sender.address, 100);
    for (const [to, name, ...args] of [
      [coin, 'transfer', other.address, 50],
      [coin, 'approve', other.address, 5],
      [nft, 'approve', other.address, 1],
      [nft, 'setApprovalForAll', other.address, true],
      [sender.address, 'hbarApprove', other.address, 5],
    ]) {
      expect((await net.send(to, name, args, { as: sender })).ok, name).to.equal(true);
    }
    await net.statusOf(new ContractExecuteTransaction({ contractId: await net.accountId(dapp), gas: 50_000 }));
    // This account requires a signature for incoming transfers, so an airdrop to it stays pending.
    const guarded = net.chain.createAccount({ receiverSigRequired: true }).address;
    const amounts = [
      [dapp, -5, false],
      [guarded, 5, false],
    ];
    await net.raw(dapp, '0x', { as: sender, value: 10n ** 8n });
    await net.hts('airdropTokens', [[coin, amounts, []]]);
    Object.assign(made, { coin: idOf(coin), nft: idOf(nft), guarded });
  }

  /** A topic with a fee, and a message in two chunks. */
  async function makeTopic(collector) {
    const key = net.operatorKey.publicKey;
    const customFees = [new CustomFixedFee({ amount: 1, feeCollectorAccountId: collector.accountId })];
    const creation = new TopicCreateTransaction({ adminKey: key, feeExemptKeys: [key], customFees });
    const { topicId } = await (await creation.setMaxTransactionFee(50).execute(net.client)).getReceipt(net.client);
    await net.statusOf(new TopicMessageSubmitTransaction({ topicId, message: 'x'.repeat(1025) }));
    Object.assign(made, { topic: topicId, messageTime: net.chain.records().at(-1).consensusTimestamp });
  }

  /** A schedule that has run, and one that has an admin key and waits for its expiry time. */
  async function makeSchedules() {
    const expirationTime = Timestamp.fromDate(new Date(net.now() + 3_600_000));
    const creations = [
      new ScheduleCreateTransaction(),
      new ScheduleCreateTransaction({ adminKey: net.operatorKey.publicKey })
        .setExpirationTime(expirationTime)
        .setWaitForExpiry(true),
    ];
    made.schedules = [];
    for (const creation of creations) {
      creation.setScheduledTransaction(new TopicMessageSubmitTransaction({ topicId: made.topic, message: 'later' }));
      made.schedules.push((await (await creation.execute(net.client)).getReceipt(net.client)).scheduleId);
    }
  }

  async function check(template, path, { status = 200, body } = {}) {
    const init = body && {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    };
    const response = await fetch(`${net.devnet.mirrorUrl}/api/v1${path}`, init);
    expect(response.status, path).to.equal(status);
    const json = await response.json();
    const validate = ajv.compile(schemaFor(template, body ? 'post' : 'get', status));
    validate(json);
    const allowed = ({ instancePath, data }) =>
      [...DEVIATIONS, ...UNSAMPLED].some(({ field, value }) => instancePath.endsWith(`/${field}`) && data === value);
    const errors = (validate.errors ?? []).filter((error) => !allowed(error));
    expect(
      errors.map(({ instancePath, message }) => `${instancePath} ${message}`),
      path,
    ).to.eql([]);
    return json;
  }

  const byResult = (suffix) => () => made.hashes.map((hash) => `/contracts/results/${hash}${suffix}`);

  /** For each route: its requests, and a sample all of whose fields the devnet must have. */
  const ROUTES = {
    '/accounts/{idOrAliasOrEvmAddress}': [
      () =>
        [made.sender.address, made.hollow, made.cell, '0.0.2', '0.0.1001?timestamp=lte:9999999999'].map(
          (id) => `/accounts/${id}`,
        ),
      'account-ecdsa.json',
    ],
    '/balances': [() => ['/balances', '/balances?account.id=0.0.1002&timestamp=9999999999.0', '/balances?timestamp=1']],
    '/blocks': [() => ['/blocks?limit=100', '/blocks?limit=1'], 'blocks-list.json', 'blocks'],
    '/blocks/{hashOrNumber}': [() => ['/blocks/0'], 'block-by-number.json'],
    '/contracts/{contractIdOrAddress}': [() => [`/contracts/${made.cell}`], 'contract.json'],
    '/contracts/{contractIdOrAddress}/state': [() => [`/contracts/${made.cell}/state`], 'state-slot.json', 'state'],
    '/contracts/{contractIdOrAddress}/results': [() => [`/contracts/${made.cell}/results`]],
    '/contracts/{contractIdOrAddress}/results/{timestamp}': [
      () => [`/contracts/${made.emitter}/results/${made.lastLogged}`],
    ],
    '/contracts/{contractIdOrAddress}/results/logs': [() => [`/contracts/${made.emitter}/results/logs`]],
    '/contracts/results': [
      () => ['/contracts/results?limit=100', '/contracts/results?limit=100&hbar=false&internal=true'],
      'results-list.json',
      'results',
    ],
    '/contracts/results/{transactionIdOrHash}': [byResult('?hbar=false'), 'result-type2.json'],
    '/contracts/results/{transactionIdOrHash}/actions': [byResult('/actions'), 'actions-reverted.json', 'actions'],
    '/contracts/results/{transactionIdOrHash}/opcodes': [
      byResult('/opcodes?memory=true&storage=true'),
      'opcodes.json',
      'opcodes',
    ],
    '/contracts/results/logs': [() => ['/contracts/results/logs'], 'logs-page.json', 'logs'],
    '/network/exchangerate': [() => ['/network/exchangerate'], 'network-exchangerate.json'],
    '/network/fees': [() => ['/network/fees'], 'network-fees.json', 'fees'],
    '/network/nodes': [() => ['/network/nodes']],
    '/tokens/{tokenId}': [
      () => [made.token.tokenId, made.coin, made.nft].map((id) => `/tokens/${id}`),
      'token-fungible.json',
    ],
    '/accounts': [() => ['/accounts?order=desc', '/accounts?balance=false']],
    '/accounts/{idOrAliasOrEvmAddress}/hooks': [() => ['/accounts/0.0.1001/hooks']],
    '/accounts/{idOrAliasOrEvmAddress}/rewards': [() => ['/accounts/0.0.1001/rewards']],
    '/contracts': [() => ['/contracts']],
    '/network/registered-nodes': [() => ['/network/registered-nodes']],
    '/network/supply': [() => ['/network/supply']],
    '/schedules': [() => ['/schedules']],
    '/schedules/{scheduleId}': [() => made.schedules.map((id) => `/schedules/${id}`)],
    '/topics/{topicId}': [() => [`/topics/${made.topic}`]],
    '/topics/{topicId}/messages': [() => [`/topics/${made.topic}/messages`]],
    '/topics/{topicId}/messages/{sequenceNumber}': [() => [`/topics/${made.topic}/messages/2`]],
    '/topics/messages/{timestamp}': [() => [`/topics/messages/${made.messageTime}`]],
    '/transactions': [() => ['/transactions?limit=100'], 'transactions-ethereum-transfer.json', 'transactions'],
    '/transactions/{transactionId}': [
      () => made.ids.map((id) => `/transactions/${id}`),
      'transaction-duplicates.json',
      'transactions',
    ],
  };

  for (const [template, [paths, sample, list]] of Object.entries(ROUTES)) {
    it(`GET ${template}`, async () => {
      const answers = [];
      for (const path of paths()) answers.push(await check(template, path));
      await check(template, `${paths()[0].split('?')[0]}?unknown=1`, { status: 400 });
      if (!sample) return;
      const fields = (json) => [...fieldsOf(json), ...fieldsOf(json[list], `${list}.`)];
      expect(fields(answers[0])).to.include.members(fields(JSON.parse(read(`mirror-samples/${sample}`))));
    });
  }

  const ofSender = (below) => () => `/accounts/${made.sender.address}${below}`;
  /** For each route: a request whose answer is not empty. */
  const TOKEN_ROUTES = {
    '/accounts/{idOrAliasOrEvmAddress}/tokens': ofSender('/tokens'),
    '/accounts/{idOrAliasOrEvmAddress}/nfts': ofSender('/nfts'),
    '/accounts/{idOrAliasOrEvmAddress}/allowances/crypto': ofSender('/allowances/crypto'),
    '/accounts/{idOrAliasOrEvmAddress}/allowances/tokens': ofSender('/allowances/tokens'),
    '/accounts/{idOrAliasOrEvmAddress}/allowances/nfts': ofSender('/allowances/nfts'),
    '/accounts/{idOrAliasOrEvmAddress}/airdrops/outstanding': () => `/accounts/${net.dapp}/airdrops/outstanding`,
    '/accounts/{idOrAliasOrEvmAddress}/airdrops/pending': () => `/accounts/${made.guarded}/airdrops/pending`,
    '/tokens': () => '/tokens',
    '/tokens/{tokenId}/balances': () => `/tokens/${made.coin}/balances`,
    '/tokens/{tokenId}/nfts': () => `/tokens/${made.nft}/nfts`,
    '/tokens/{tokenId}/nfts/{serialNumber}': () => `/tokens/${made.nft}/nfts/1`,
    '/tokens/{tokenId}/nfts/{serialNumber}/transactions': () => `/tokens/${made.nft}/nfts/3/transactions`,
  };

  for (const [template, path] of Object.entries(TOKEN_ROUTES)) {
    it(`GET ${template}, with every field and parameter`, async () => {
      const json = await check(template, path());
      const resolve = (node) =>
        node.$ref
          ? resolve(
              node.$ref
                .split('/')
                .slice(1)
                .reduce((at, name) => at[name], spec),
            )
          : node;
      const propertiesOf = (node) =>
        Object.assign({}, resolve(node).properties, ...(resolve(node).allOf ?? []).map(propertiesOf));
      const properties = propertiesOf(schemaFor(template, 'get', 200));
      const list = Object.keys(json).find((name) => Array.isArray(json[name]));
      expect(json).to.have.all.keys(Object.keys(properties));
      if (list) expect(json[list][0]).to.have.all.keys(Object.keys(propertiesOf(resolve(properties[list]).items)));

      const parameters = spec.paths[`/api/v1${template}`].get.parameters
        .map(resolve)
        .filter((one) => one.in === 'query');
      for (const { name } of parameters) {
        const { body } = await net.request(`${path()}?${name}=%20`);
        expect(body._status?.messages[0].message ?? '', name).not.to.include('Unknown');
      }
      await check(template, `${path()}?unknown=1`, { status: 400 });
    });
  }

  it('POST /contracts/call', async () => {
    const path = '/contracts/call';
    for (const body of [{ to: made.cell }, { to: made.cell, estimate: true }, { to: made.hollow }]) {
      await check(path, path, { body });
    }
    for (const body of [{ to: made.reverter, data: '0xbeef' }, { to: made.reverter }, { to: '0x1' }]) {
      await check(path, path, { body, status: 400 });
    }
    await check(path, path, { body: { to: longZero('0.0.10') }, status: 501 });
  });

  it('words its errors as the samples do', async () => {
    const sample = (name) => JSON.parse(read(`mirror-samples/${name}`));
    expect(await check('/schedules/{scheduleId}', '/schedules/0.0.5', { status: 404 })).to.eql(
      sample('error-404.json'),
    );
    const path = '/contracts/results/logs';
    const wide = await check(path, `${path}?topic0=0x1&timestamp=gte:1&timestamp=lte:999999`, { status: 400 });
    expect(wide).to.eql(sample('error-400-topic-range.json'));
    const reverted = sample('error-400-call-reverted.json');
    expect((await net.call({ to: made.reverter, data: reverted._status.messages[0].data })).body).to.eql(reverted);
  });

  it('departs from the specification only where its sample does', () => {
    for (const { field, value, sample } of DEVIATIONS) {
      expect(read(`mirror-samples/${sample}`)).to.include(`"${field}": ${JSON.stringify(value)}`);
    }
  });
});
