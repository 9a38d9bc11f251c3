import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect } from 'chai';
import { parse } from 'yaml';
import { airdropKey } from '../../src/engine/state/airdrop.js';
import { whenLoaded } from '../../src/engine/state/state-source.js';
import { allowanceKey, HBAR, nftKey, relationKey, tokenKey } from '../../src/engine/state/token-tables.js';
import { openRemoteState } from '../../src/remote-state/remote-state.js';
import { rejection, word } from '../devnet/harness.js';

const read = (name) => readFileSync(`../shared/reference/${name}`, 'utf8');
const sample = (name) => read(`mirror-samples/${name}`);
const spec = parse(read('mirror-openapi.yml'));
const ajv = new Ajv2020({ strict: false, validateFormats: false, unicodeRegExp: false, coerceTypes: 'array' });
ajv.addSchema({ $id: 'mirror', components: spec.components });

/** The entities of the samples. The samples have no NFTs, topics or schedules. */
const [ALICE, BOB, CONTRACT, USDC, COLLECTION, OTHER] = [1421, 2957798, 749775, 429274, 5000, 6000];

function resolve(node) {
  const [, , kind, name] = node.$ref?.split('/') ?? [];
  return node.$ref ? resolve(spec.components[kind][name]) : node;
}

function expectValid(schema, value, what) {
  const validate = ajv.compile(JSON.parse(JSON.stringify(schema).replaceAll('"#/', '"mirror#/')));
  expect(validate(value), `${what}: ${ajv.errorsText(validate.errors)}`).to.equal(true);
}

/** Checks a GET request against the specification, and returns its route. */
function checkRequest(path) {
  const { pathname, searchParams } = new URL(path, 'http://mirror/api/v1/');
  const matches = (template) => new RegExp(`^${template.replace(/\{\w+\}/g, '[^/]+')}$`).test(pathname);
  const template = pathname in spec.paths ? pathname : Object.keys(spec.paths).find(matches);
  const parameters = spec.paths[template].get.parameters.map(resolve);
  for (const name of searchParams.keys()) {
    const parameter = parameters.find((one) => one.in === 'query' && one.name === name);
    expect(parameter, `${name} in ${path}`).to.not.equal(undefined);
    const values = searchParams.getAll(name);
    expectValid(parameter.schema, values.length > 1 ? values : values[0], `${name} in ${path}`);
  }
  for (const [index, segment] of template.split('/').entries()) {
    const parameter = parameters.find(({ name }) => segment === `{${name}}`);
    if (parameter) expectValid(parameter.schema, pathname.split('/')[index], path);
  }
  return template;
}

/** Builds a response from the specification's examples. With `withNulls`, every field that may be null is null. */
function exampleOf(node, withNulls, name = '') {
  const schema = resolve(node);
  const example = node.example ?? node.examples?.[0] ?? schema.example ?? schema.examples?.[0];
  // The specification gives every id one nullable type, although a record always has the ids that identify it.
  const isId = /EntityId$/.test(node.$ref ?? '') && !/^(auto_renew|denominating|entity|file)_/.test(name);
  if (name === 'next' || (withNulls && !isId && [schema.type].flat().includes('null'))) return null;
  // The specification's example of a key says that it is protobuf, but its bytes are not.
  if (name === '_type') return 'ED25519';
  if (schema.allOf) {
    const parts = schema.allOf.map((part) => exampleOf(part, withNulls, name));
    return typeof parts[0] === 'object' && parts[0] ? Object.assign(...parts) : parts[0];
  }
  if (schema.items) return [exampleOf(schema.items, withNulls)];
  if (!schema.properties)
    return example ?? schema.enum?.[0] ?? { boolean: false, integer: 1, string: '' }[[schema.type].flat()[0]];
  return Object.fromEntries(
    Object.entries(schema.properties).map(([field, one]) => [field, exampleOf(one, withNulls, field)]),
  );
}

function sampleFor(path) {
  const block = {
    ...JSON.parse(sample('blocks-list.json')).blocks[0],
    timestamp: { from: '1723819000', to: '1723819001' },
  };
  const contract = sample('contract.json');
  const answers = [
    [/^blocks\//, JSON.stringify(block)],
    [/^blocks\?/, JSON.stringify({ blocks: [block] })],
    [/^network\/fees/, sample('network-fees.json')],
    [/^network\/exchangerate/, sample('network-exchangerate.json')],
    [/^accounts\/(0\.0\.1421|0x\w+)\?/, sample('account-ecdsa.json')],
    [/^accounts\/0\.0\.2957798\?/, sample('account-lazy-created.json')],
    [
      /^accounts\/0\.0\.749775\?/,
      JSON.stringify({ ...JSON.parse(sample('account-ecdsa.json')), account: '0.0.749775', key: null }),
    ],
    [/^contracts\/0\.0\.749775\?/, contract],
    [/^contracts\/results\?/, sample('results-list.json')],
    [/\/state\?/, sample('state-slot.json')],
    [/^tokens\/0\.0\.5000\?/, sample('token-fungible.json').replace('FUNGIBLE_COMMON', 'NON_FUNGIBLE_UNIQUE')],
    [/^tokens\/[\d.]+\?/, sample('token-fungible.json')],
    [/^transactions\?/, sample('transactions-ethereum-transfer.json')],
  ];
  const body = answers.find(([pattern]) => pattern.test(path))?.[1];
  // A list's sample is its only page here.
  return body?.replace(/"next": "[^"]*"/, '"next": null');
}

/** Opens a mirror that checks each request. It answers with a real sample, or else with the specification's example. */
async function openMirror({ withNulls }) {
  const routes = new Set();
  const reader = {
    async get(path) {
      const template = checkRequest(path);
      routes.add(template.replace('/api/v1/', '').replace(/\{\w+\}/g, '*'));
      const { schema } = resolve(spec.paths[template].get.responses[200]).content['application/json'];
      return sampleFor(path) ?? JSON.stringify(exampleOf(schema, withNulls));
    },
    async post(path, body) {
      const { schema } = spec.paths[`/api/v1/${path}`].post.requestBody.content['application/json'];
      // The specification requires `to`, but its own description says to leave it out for a deployment.
      const { to, ...rest } = JSON.parse(body);
      expectValid({ ...resolve(schema), required: [] }, { ...rest, ...(to && { to }) }, body);
      const isSystemContract = [0x167, 0x16a].includes(Number(to));
      const result = isSystemContract ? word(22) + word(1).slice(2) : word(to ? 1 : 9_000_000);
      return { status: 200, body: JSON.stringify({ result }) };
    },
  };
  return { routes, source: await openRemoteState(reader, { block: 'latest' }) };
}

describe("remote state, against the real mirror's samples and specification", () => {
  it('reads the values of the samples', async () => {
    const { source } = await openMirror({ withNulls: false });
    expect(source).to.include({ gasPriceTinybars: 57n, centEquivalent: 739_000, nextNum: 9_000_000, prague: false });
    expect(await whenLoaded(() => source.account('0x4d1c823b5f15be83fdf5adaf137c2a9e0e78fe15'))).to.deep.include({
      num: ALICE,
      balance: 100_003_522_736n,
      nonce: 0n,
      stakedTo: { node: 6n },
    });
    expect(await whenLoaded(() => source.account(BOB))).to.include({ balance: 3_457_440_000n, alias: undefined });
    const { contract } = await whenLoaded(() => source.account(CONTRACT));
    expect(`0x${Buffer.from(contract.code).toString('hex')}`).to.equal(
      JSON.parse(sample('contract.json')).runtime_bytecode,
    );
    expect(await whenLoaded(() => source.slot(CONTRACT, word(0x2d)))).to.equal(word(0x20));
    expect(await whenLoaded(() => source.row(tokenKey(USDC)))).to.deep.include({
      symbol: 'USDC',
      decimals: 6,
      treasury: 5176,
      expirySeconds: 1_706_825_707n,
      fees: [],
    });
  });

  for (const withNulls of [false, true]) {
    it(`makes only valid requests, and accepts the specified answers${withNulls ? ' with nulls' : ''}`, async () => {
      const { source, routes } = await openMirror({ withNulls });
      const keys = [
        relationKey({ account: ALICE, token: USDC }),
        ...[HBAR, USDC, COLLECTION].map((token) => allowanceKey({ owner: ALICE, spender: BOB, token })),
        airdropKey({ sender: ALICE, receiver: BOB, token: USDC }),
        ...['topics', 'schedules'].map((table) => ({ table, group: 0, id: String(OTHER) })),
      ];
      for (const key of keys) await whenLoaded(() => source.row(key));
      for (const table of ['relations', 'allowances', 'airdrops']) await whenLoaded(() => source.group(table, ALICE));
      await whenLoaded(() => source.slot(CONTRACT, word(1)));
      // This mirror's calls give no real NFT, so the reader goes on to ask whether the NFT was burned.
      const error = await rejection(whenLoaded(() => source.row(nftKey(COLLECTION, 1n))));
      expect(error.message).to.include('cannot show NFT 1');
      expect([...routes]).to.have.members([
        'accounts/*',
        'accounts/*/airdrops/outstanding',
        'accounts/*/allowances/crypto',
        'accounts/*/allowances/nfts',
        'accounts/*/allowances/tokens',
        'accounts/*/tokens',
        'blocks',
        'contracts/*',
        'contracts/*/state',
        'contracts/results',
        'network/exchangerate',
        'network/fees',
        'schedules/*',
        'tokens/*',
        'tokens/*/nfts',
        'tokens/*/nfts/*',
        'topics/*',
        'topics/*/messages',
        'transactions',
      ]);
    });
  }
});
