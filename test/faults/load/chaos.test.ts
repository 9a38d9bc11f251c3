import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { settledOn, sponsor, warmUp } from '../../budget/sends.js';
import { startNetwork } from '../../methods/network.js';
import { undocumented } from '../../storage/documented.js';
import { dump } from '../../storage/redis-dump.js';
import { cleanup } from '../../support/cleanup.js';
import { startRedis } from '../../support/redis.js';
import { spawnRelay } from '../../support/relay-process.js';
import { rpcClient } from '../../support/rpc-client.js';
import { until } from '../../support/until.js';
import { HBAR, sign } from '../../support/wallet.js';
import { startLoad } from './chaos-load.js';

/** What general users may cost: half of the budget. The rest is kept for the senders that pay their own gas. */
const SHARE = (3n * HBAR) / 2n;
/** The largest hold of a sponsored send, by which the share may stay unused. */
const UNUSED = 100_000n * 72n;
const DEADLINE_MS = 20_000;
const OUTAGE_MS = 3000;

describe('three replicas under mixed load', function () {
  this.timeout(400_000);
  const own = cleanup(after);
  const replicas = [];
  let net, redis, sponsored, load;

  async function start(index) {
    const replica = (replicas[index] ??= { freezes: 0 });
    const settings = { ...sponsored.settings, SERVER_PORT: replica.process?.port };
    replica.process = own(await spawnRelay(net.devnet, settings, { ready: false }));
    replica.post ??= own(rpcClient(replica.process.url)).post;
  }

  before(async () => {
    redis = own(await startRedis());
    net = own(await startNetwork({ nodes: 3, blockTimeMs: 250 }));
    const partners = net.accounts.slice(2, 6);
    const evmAddresses = partners.map(({ address }) => address);
    sponsored = sponsor(net.devnet, 2n * SHARE, {
      REDIS_URL: redis.url,
      REDIS_TIMEOUT_MS: '2500',
      HBAR_RESERVE_PERCENT: '50',
      HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([{ name: 'partner', subscriptionTier: 'EXTENDED', evmAddresses }]),
      SERVER_REQUEST_TIMEOUT_MS: String(DEADLINE_MS),
      // Counted in Redis, and never reached.
      RATE_LIMIT_DISABLED: 'false',
      TIER_1_RATE_LIMIT: '1000000',
      TIER_2_RATE_LIMIT: '1000000',
    });
    await Promise.all([0, 1, 2].map(start));
    await Promise.all(replicas.map(({ process }) => warmUp(process, net.devnet)));
    // Beyond the deadline, the allowance is for this process, which also plays the network.
    load = own(startLoad(net, replicas, { partners, deadlineMs: 1.5 * DEADLINE_MS }));
    await load.flows();
  });

  /** `excused` are the services that an error may name, and `broken` the replica whose connections may break. */
  function survives(fault, { excused = [], broken }, strike) {
    it(`go on by themselves after ${fault}`, async () => {
      load.failures.length = 0;
      await strike();
      await load.flows();

      expect(load.faults.splice(0)).to.eql([]);
      expect(load.errors.splice(0).filter(({ code }) => code !== -32606)).to.eql([]);
      const isExcused = ({ index, message }) =>
        message ? excused.some((service) => message.startsWith(`${service} unavailable`)) : index === broken;
      expect(load.failures.filter((failure) => !isExcused(failure))).to.eql([]);
      expect(replicas.map(({ process }) => process.child.exitCode ?? process.child.signalCode)).to.eql([
        null,
        null,
        null,
      ]);
      expect(sponsored.debit() <= SHARE).to.equal(true);
    });
  }

  /** Lasts until the fault has been felt and `meanwhile` has come true. */
  async function outage(begin, end, meanwhile) {
    await begin();
    try {
      await Promise.all([sleep(OUTAGE_MS), meanwhile()]);
    } finally {
      await end();
    }
  }
  const felt = () => until(() => load.failures.length > 0, 60_000);
  const readsGoOn = () => Promise.all([felt(), load.flows({ sends: 0 })]);
  const mirrorFault = (fault) => () => net.mirror.inject({ count: Infinity, ...fault });
  const mendMirror = () => net.mirror.clearFaults();
  const node = (index) => net.devnet.controls.nodes[index];

  survives('a restart of each in turn, which fails no request', {}, async () => {
    for (const [index, { process }] of replicas.entries()) {
      // Beside the load's own requests, a send that is sure to be under way.
      const { raw, hash } = sign(net.accounts[6 + index], { to: net.accounts[1].address });
      net.chain.setConsensusDelay(1500);
      const underWay = process.call('eth_sendRawTransaction', raw);
      const arrived = (node) => node.submissions().some(({ ethereumHash }) => ethereumHash === hash);
      await until(() => net.devnet.controls.nodes.some(arrived), 60_000);
      // As a load balancer that stops choosing it only at the signal, and does not wait.
      replicas[index].out = true;
      process.child.kill('SIGTERM');
      net.chain.setConsensusDelay(0);
      expect([await underWay, await process.exited]).to.eql([hash, 0]);
      await start(index);
      replicas[index].out = false;
      await load.flows({ on: [index] });
    }
  });

  survives('one is killed', { broken: 0 }, () =>
    outage(
      replicas[0].process.close,
      () => start(0),
      () => load.flows({ on: [1, 2] }),
    ),
  );

  survives('one is frozen', { excused: ['relay', 'Redis', 'mirror node'] }, () => {
    const signal = (name) => () => {
      Object.assign(replicas[1], { frozen: name === 'SIGSTOP', freezes: replicas[1].freezes + 1 });
      replicas[1].process.child.kill(name);
    };
    // Past the lease on its queues. Each sender soon waits for it, so only reads are sure to go on.
    return outage(signal('SIGSTOP'), signal('SIGCONT'), () =>
      Promise.all([sleep(6000), load.flows({ on: [0, 2], sends: 0 })]),
    );
  });

  survives('a consensus node is killed', {}, () =>
    outage(
      () => node(0).stop(),
      () => node(0).start(),
      load.flows,
    ),
  );
  survives('a consensus node is frozen', {}, () =>
    outage(
      () => node(1).freeze(),
      () => node(1).thaw(),
      load.flows,
    ),
  );

  const ofMirror = { excused: ['mirror node'] };
  survives('the mirror is killed', ofMirror, () =>
    outage(
      () => net.mirror.stop(),
      () => net.mirror.start(),
      felt,
    ),
  );
  survives('the mirror is frozen', ofMirror, () => outage(mirrorFault({ fail: 'hang' }), mendMirror, felt));
  for (const fail of ['garbage', 'half-body']) {
    survives(`the mirror answers with ${fail}`, ofMirror, async () => {
      // First only beneath a head that moves on, so that blocks are built while their parts are broken.
      await outage(mirrorFault({ fail, path: /contracts/ }), mendMirror, felt);
      await outage(mirrorFault({ fail }), mendMirror, felt);
    });
  }
  survives('the mirror answers with JSON of another shape', ofMirror, () =>
    outage(mirrorFault({ status: 200, body: '{}', path: /contracts|accounts/ }), mendMirror, felt),
  );

  survives('Redis is frozen', { excused: ['Redis'] }, () => outage(redis.freeze, redis.thaw, readsGoOn));
  survives('Redis is killed, and comes back empty', { excused: ['Redis', 'relay'] }, () =>
    outage(redis.stop, redis.start, readsGoOn),
  );

  describe('afterwards', () => {
    before(async () => {
      await until(() => load.errors.some(({ data }) => data?.reason === 'spent'), 300_000);
      await load.close();
    });

    it('have given, and still give, only what a relay that saw no fault gives', async () => {
      const witness = own(await net.startRelay());
      expect(load.answers.size).to.be.above(100);
      const questions = load.answers.entries();
      const compare = async () => {
        for (const [question, given] of questions) {
          const truth = await witness.call(...JSON.parse(question));
          const now = await Promise.all(replicas.map(({ process }) => process.call(...JSON.parse(question))));
          for (const answer of [...now, ...[...given].map((text) => JSON.parse(text))])
            expect(answer, question).to.eql(truth);
        }
      };
      await Promise.all(Array.from({ length: 8 }, compare));
    });

    it("have kept the budget, and their ledger equals the operator's debit", async () => {
      await until(async () => (await settledOn(replicas[0].process, 120_000)) === sponsored.debit(), 120_000);
      expect(Number(sponsored.debit())).to.be.within(Number(SHARE - 2n * UNUSED), Number(SHARE));
    });

    it('have written to Redis only what docs/storage.md lists', async () =>
      expect(undocumented(await dump(redis.client))).to.eql([]));

    it('have left nothing in the pool, and logged no fault of their own', async () => {
      for (const { process } of replicas) {
        await until(async () => (await process.call('txpool_status')).pending === '0x0', 60_000);
        expect(process.output.stderr).to.equal('');
        expect(process.output.stdout).not.to.match(/TypeError|RangeError|A call failed|queue failed/);
      }
    });
  });
});
