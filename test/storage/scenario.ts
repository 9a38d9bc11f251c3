import { createHash } from 'node:crypto';
import { address, LONG_WINDOW_MS, TRANSFER_COST } from '../budget/budget-bench.js';
import { settledOn } from '../budget/sends.js';
import { startRelay } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { dump, PREFIX } from './redis-dump.js';

export const SETTINGS = {
  ADMIN_API_KEY: 'the-admin-key-of-the-fixture',
  PAYMASTER_ENABLED: 'true',
  PAYMASTER_WHITELIST: '*',
  MAX_GAS_ALLOWANCE_HBAR: '1',
  HBAR_RATE_LIMIT_DURATION: String(LONG_WINDOW_MS),
  HBAR_BASIC_HOURLY_TINYBAR: String(100n * TRANSFER_COST),
  USE_ASYNC_TX_PROCESSING: 'true',
  RATE_LIMIT_DISABLED: 'false',
  DEFAULT_RATE_LIMIT: '1',
  LIMIT_DURATION: '3600000',
};

/** Who is who among the devnet's accounts, and the sponsored transfers that they sign. */
export function castOf({ accounts }) {
  const [recipient, partner, stranger, unlucky, waiting, revoked] = accounts;
  const transfer = (from, nonce = 0) => sign(from, { to: recipient.address, price: 0n, nonce });
  return { partner, stranger, unlucky, waiting, revoked, transfer };
}

const keyOf = (owner) => `hbr_the-key-of-${owner}`;

export const adminOf = (relay) => async (path, method, body) => {
  const { status, json } = await relay.http(`/admin/${path}`, {
    method,
    body,
    headers: { authorization: `Bearer ${SETTINGS.ADMIN_API_KEY}` },
  });
  if (status >= 300) throw new Error(`${path}: ${status} ${JSON.stringify(json)}`);
  return json;
};

export const callWithKey = async (relay, owner) =>
  (await relay.post({ jsonrpc: '2.0', id: 1, method: 'eth_chainId' }, { 'x-api-key': keyOf(owner) })).status;

/** A plan, and every kind of key and revocation. */
export async function grantAccess(relay, devnet) {
  const admin = adminOf(relay);
  const { partner, revoked } = castOf(devnet);
  await admin('plans', 'POST', {
    id: 'partner',
    name: 'A partner',
    subscriptionTier: 'EXTENDED',
    evmAddresses: [partner.address],
    ipAddresses: ['198.51.100.0/24'],
    limitTinybars: '700000000',
    windows: [{ durationMs: 3_600_000, limitTinybars: '300000000' }],
  });
  await admin('plans/partner/limits', 'PUT', {
    ratePerSecond: 100,
    burst: 200,
    unitsPerMinute: 1000,
    unitsPerHour: 10_000,
  });
  const keys = {
    wallet: { planId: 'partner', tier: 'EXTENDED', expiresAt: '2200-01-01' },
    trial: { limits: { unitsPerDay: 1 } },
    suspended: { active: false },
    leaked: {},
    deleted: {},
  };
  const ids = {};
  for (const [name, members] of Object.entries(keys)) {
    const hash = createHash('sha256').update(keyOf(name)).digest('hex');
    ids[name] = (await admin('keys', 'POST', { hash, owner: name, ...members })).id;
  }
  await admin(`keys/${ids.deleted}`, 'DELETE');
  for (const what of [`key/${ids.leaked}`, 'claim/mallory', 'ip/127.0.9.0/24', `sender/${revoked.address}`])
    await admin(`revocations/${what}`, 'POST', { reason: 'abuse', expiresAt: '2200-01-01' });
}

/** Makes a relay write every kind of key, and dumps Redis while one transaction is in flight and another behind it. */
export async function fillRedis(devnet, redis) {
  const { partner, stranger, unlucky, waiting, transfer } = castOf(devnet);
  const { chain, mirror, nodes } = devnet.controls;
  const relay = await startRelay(devnet, { ...SETTINGS, REDIS_URL: redis.url });
  const limited = rpcClient(relay.url, { from: '127.0.0.2' });
  const send = (...from) => relay.call('eth_sendRawTransaction', transfer(...from).raw);
  try {
    await grantAccess(relay, devnet);
    const sponsors = [{ to: partner.address, selectors: ['0xa9059cbb'] }];
    const caps = { perSenderTinybars: '1 HBAR', maxTransactionTinybars: '1 HBAR' };
    await adminOf(relay)('plans', 'POST', { id: 'dapp', subscriptionTier: 'BASIC', sponsors, ...caps });
    const sponsored = { to: partner.address, data: '0xa9059cbb', gasLimit: 22_000, price: 0n };
    await relay.call('eth_sendRawTransaction', sign(devnet.accounts[7], sponsored).raw);
    await until(() => chain.nonceOf(devnet.accounts[7].address) === 1n);
    for (const sender of [partner, stranger, unlucky]) {
      if (sender === unlucky) nodes[0].inject({ precheck: 'INVALID_SOLIDITY_ADDRESS' });
      await relay.send('eth_sendRawTransaction', transfer(sender).raw);
      await settledOn(relay, 60_000);
    }
    await adminOf(relay)('plans', 'POST', { id: 'deleted', subscriptionTier: 'BASIC', evmAddresses: [address(1)] });
    await adminOf(relay)('plans/deleted', 'DELETE');
    // A series, at its sender's cost. The mirror lags, so the receipts are stored until their fees are booked.
    mirror.setLag(600_000);
    chain.setConsensusDelay(300);
    for (const nonce of [1, 0])
      await relay.call('eth_sendRawTransaction', sign(devnet.accounts[6], { to: partner.address, nonce }).raw);
    await until(() => chain.nonceOf(devnet.accounts[6].address) === 2n);
    await until(() => redis.client.exists(`${PREFIX}{budget}:receipts`));
    mirror.setLag(0);
    await relay.call('eth_getTransactionReceipt', transfer(partner).hash);
    const filters = {
      blocks: await relay.call('eth_newBlockFilter'),
      pending: await relay.call('eth_newPendingTransactionFilter'),
      logs: await relay.call('eth_newFilter', {
        fromBlock: '0x1',
        toBlock: '0xffff',
        topics: [null, null, `0x${partner.address.slice(2).padStart(64, '0')}`],
      }),
    };
    const head = Number(await relay.call('eth_blockNumber'));

    nodes[0].inject({ lose: 'request', hang: true, count: Infinity });
    for (const nonce of [0, 1]) await send(waiting, nonce);
    await until(() => nodes[0].submissions().some(({ precheck }) => precheck === 'LOST'));
    await limited.call('txpool_status');
    for (const owner of ['wallet', 'trial']) await callWithKey(relay, owner);
    // Reading the history writes what has gathered.
    await adminOf(relay)('refusals');
    await adminOf(relay)(`transactions/${transfer(partner).hash}`);
    return { madeAtMs: Date.now(), head, filters, keys: await dump(redis.client) };
  } finally {
    await nodes[0].stop();
    await limited.close();
    await relay.close();
  }
}
