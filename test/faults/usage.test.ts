import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { TRANSFER_COST } from '../budget/budget-bench.js';
import { freshTransaction, sponsor } from '../budget/sends.js';
import { folderWith } from '../config/settings-file.js';
import { cleanup } from '../support/cleanup.js';
import { startCluster } from '../support/redis-topologies.js';
import { startRedis } from '../support/redis.js';
import { spawnRelay } from '../support/relay-process.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { HBAR, sign } from '../support/wallet.js';
import { ADMIN_KEY, times, withShorthands } from '../traffic/relays.js';
import { ALWAYS, byId, spentIn } from '../usage/usage-bench.js';

const WINDOW_MS = 4000;
const SETTINGS = {
  ADMIN_API_KEY: ADMIN_KEY,
  HBAR_WAIT_FOR_MIRROR: 'false',
  HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([{ id: 'partner', subscriptionTier: 'PRIVILEGED' }]),
};

describe('the usage, through kills and losses', function () {
  this.timeout(180_000);
  const own = cleanup(after);
  let devnet;

  const usage = async (relay, by) => (await relay.admin('GET', `/usage?by=${by}&${ALWAYS}`)).json.usage;
  const send = async (relay, key, raw = freshTransaction(devnet)) =>
    (await relay.post({ jsonrpc: '2.0', id: 1, method: 'eth_sendRawTransaction', params: [raw] }, key?.headers)).json;
  const spawn = async (settings) => withShorthands(own(await spawnRelay(devnet, settings)));
  const untilWindowEnds = () => sleep(WINDOW_MS - (Date.now() % WINDOW_MS) + 100);
  const cost = (count) => String(BigInt(count) * TRANSFER_COST);

  /** Waits until the operator has paid for so many transfers and the usage has as much, and gives its HBAR by row. */
  async function untilBooked(relay, debit, transfers) {
    const expected = BigInt(cost(transfers));
    await until(async () => debit() >= expected && spentIn(await usage(relay, 'key')) >= expected, 90_000);
    const [byKey, byPlan] = [await usage(relay, 'key'), await usage(relay, 'plan')];
    expect(spentIn(byKey), 'by key').to.equal(debit());
    expect(spentIn(byPlan), 'by plan').to.equal(debit());
    return { byKey: byId(byKey, 'spentTinybars'), byPlan: byId(byPlan, 'spentTinybars') };
  }

  const cases = {
    async "adds up on two replicas of a Redis Cluster, with kills and a window's end in between"() {
      const { settings, debit } = sponsor(devnet, 1000n * HBAR, {
        ...SETTINGS,
        REDIS_URL: own(await startCluster()).url,
        HBAR_RATE_LIMIT_DURATION: String(WINDOW_MS),
        USE_ASYNC_TX_PROCESSING: 'true',
      });
      const replicas = await times(2, () => spawn(settings));
      const keys = await times(2, () => replicas[0].newKey({ planId: 'partner' }));
      for (const victim of [0, 1]) {
        // The victim dies just after it has accepted these, so the other replica sends or settles most of them.
        const answers = await times(12, (index) =>
          send(replicas[index % 2], [keys[0], keys[0], keys[1], undefined][Math.floor(index / 3)]),
        );
        expect(answers.filter(({ error }) => error)).to.deep.equal([]);
        await replicas[victim].close();
        [replicas[victim]] = await Promise.all([spawn(settings), untilWindowEnds()]);
      }
      // This transaction waits behind a nonce gap until its replica is dead, so another replica must send it.
      const account = devnet.controls.chain.createAccount();
      const [early, late] = [0, 1].map(
        (nonce) => sign(account, { to: devnet.accounts[0].address, price: 0n, nonce }).raw,
      );
      expect(await send(replicas[0], keys[1], late)).to.have.property('result');
      await replicas[0].close();
      await send(replicas[1], undefined, early);

      expect(await untilBooked(replicas[1], debit, 26)).to.deep.equal({
        byKey: { [keys[0].id]: cost(12), [keys[1].id]: cost(7), '(general)': cost(7) },
        byPlan: { partner: cost(19), '(general)': cost(7) },
      });
    },

    async 'adds up without Redis, through kills and a fee without a hold in a window that has ended'() {
      const folder = own(folderWith({}));
      const { settings, debit } = sponsor(devnet, 1000n * HBAR, {
        ...SETTINGS,
        HBAR_RATE_LIMIT_DURATION: String(WINDOW_MS),
      });
      const inFiles = { ...settings, HBAR_LEDGER_DIR: folder.file('ledger'), API_KEYS_FILE: folder.file('keys.json') };
      let relay = await spawn(inFiles);
      const key = await relay.newKey({ planId: 'partner' });
      await times(2, () => send(relay, key));
      await untilBooked(relay, debit, 2);
      await send(relay, key);
      await relay.close();

      relay = await spawn(inFiles);
      expect((await untilBooked(relay, debit, 3)).byKey).to.deep.equal({ [key.id]: cost(3) });
      await relay.close();

      const otherProgram = await startRelay(devnet, settings);
      await send(otherProgram);
      await otherProgram.close();
      await untilWindowEnds();
      relay = await spawn(inFiles);
      expect((await untilBooked(relay, debit, 4)).byPlan).to.deep.equal({
        partner: cost(3),
        '(unattributed)': cost(1),
      });
    },

    async 'adds up after Redis has lost its checkpoint, and after it has lost everything'() {
      const redis = own(await startRedis());
      const { settings, debit } = sponsor(devnet, 1000n * HBAR, { ...SETTINGS, REDIS_URL: redis.url });
      const relay = await spawn(settings);
      const sendUntilAccepted = async (raw = freshTransaction(devnet)) =>
        until(async () => (await send(relay, undefined, raw)).result);
      await times(2, () => sendUntilAccepted());
      await untilBooked(relay, debit, 2);
      await redis.client.del(await redis.client.keys('*:checkpoint:*'));
      await sendUntilAccepted();
      expect((await untilBooked(relay, debit, 3)).byKey).to.deep.equal({ '(general)': cost(3) });

      await redis.client.flushall();
      await sendUntilAccepted();
      expect((await untilBooked(relay, debit, 4)).byKey).to.have.property('(unattributed)');
    },
  };

  // The cases mostly wait, so they run at the same time.
  const outcomes = {};
  before(async () => {
    devnet = own(await startDevnet());
    for (const [name, run] of Object.entries(cases)) (outcomes[name] = run()).catch(() => undefined);
  });
  for (const name of Object.keys(cases)) it(name, () => outcomes[name]);
});
