import { ModelNetwork, NODES } from './model-network.js';
import { ROUTES } from './model-mirror.js';
import { ModelRedis } from './model-redis.js';
import { startReplica } from './model-replica.js';
import { checkRules } from './rules.js';
import { randomFrom, scenarioOf, SIGNED } from './scenario.js';
import { inVirtualTime, sleep } from './virtual-time.js';

/** All is over well before a transaction would expire in its queue. */
const LONGEST_MS = 540_000;
const CLOCK_STEPS_MS = [-3_600_000, -60_000, -4000, 4000, 60_000, 3_600_000, 400 * 86_400_000];

/** Plays one seed's scenario until all is at rest. Gives what it broke, and how much happened. */
export function simulate(seed) {
  return inVirtualTime(async (clock) => {
    const scenario = scenarioOf(seed);
    const [network, redis] = [new ModelNetwork(clock, scenario), new ModelRedis(clock)];
    /** `faults` have their times and their replicas. `sentBy` has, for each id, who first handed it to a node. */
    const history = { answers: [], faults: [], sentBy: new Map(), started: [] };
    const onSubmit = (replica, { transactionId: id }) =>
      history.sentBy.has(id) || history.sentBy.set(id, { replica, atMs: clock.now() });
    const random = randomFrom(~seed);
    const start = async () => {
      history.started.push(await startReplica({ clock, network, redis, scenario, random, onSubmit }));
      return history.started.at(-1);
    };
    const replicas = [];
    while (replicas.length < scenario.replicas) replicas.push(await start());
    // Sends are refused while a first start waits for the mirror, so most runs begin after that wait.
    await sleep(random.oneOf(200, 2500) + (scenario.waitsForMirror && random.chance(0.8) ? 9000 : 0));

    const later = (ms) => clock.now() + ms;
    const senders = SIGNED.map((byNonce) => byNonce[0][0][0].sender);
    const strikes = {
      async kill({ replica }) {
        const { cutOffUntilMs } = Object.assign(replicas[replica], { frozenUntilMs: Infinity });
        replicas[replica] = Object.assign(await start(), { cutOffUntilMs });
      },
      freeze: ({ replica, ms }) => (replicas[replica].frozenUntilMs = later(ms)),
      outage({ replica, everyone, ms }) {
        for (const each of everyone ? replicas : [replicas[replica]])
          each.cutOffUntilMs = Math.max(each.cutOffUntilMs, later(ms));
      },
      'lost store answer': ({ replica, count }) => (replicas[replica].lostAnswers += count),
      failover: ({ ms }) => redis.failOver(ms % 10_000),
      flush: () => redis.flush(),
      'lost checkpoint': () => redis.loseCheckpoint(),
      'lost queue': ({ pick }) => redis.loseQueue(senders[pick % 2]),
      'mirror lag': ({ ms }) => network.mirror.addLag(ROUTES, ms),
      'route lag': ({ ms, pick }) => network.mirror.addLag([ROUTES[pick % ROUTES.length]], ms, 2 * ms),
      'mirror down': ({ ms }) => (network.mirror.downUntilMs = later(ms)),
      'starting node': ({ ms, pick }) => network.startingUntilMs.set(NODES[pick % NODES.length], later(ms)),
      'lossy node': ({ ms, pick }) => network.lossyUntilMs.set(NODES[pick % NODES.length], later(ms)),
      'dry payer': ({ ms }) => (network.dryUntilMs = later(ms)),
      'clock step'({ ms, pick }) {
        const stepMs = CLOCK_STEPS_MS[pick % CLOCK_STEPS_MS.length];
        clock.wallOffsetMs += stepMs;
        setTimeout(() => (clock.wallOffsetMs -= stepMs), ms);
      },
      'published price': ({ ms }) => network.raisePrice(ms % 10_000),
      'sudden price': () => network.raisePrice(0),
      'other relay'({ pick }) {
        const sends = scenario.steps.flatMap(({ send }) => (send?.nonce === network.nonceAt(send?.sender) ? send : []));
        const { sender, nonce } = sends[pick % sends.length] ?? {};
        const own = SIGNED[senders.indexOf(sender)]?.[nonce][2][0];
        if (own) network.submitElsewhere(pick < 70 ? sends[pick % sends.length] : own);
      },
    };

    const beganAtMs = clock.now();
    let quietAtMs = beganAtMs;
    for (const step of scenario.steps) {
      if (beganAtMs + step.atMs > clock.now()) await sleep(beganAtMs + step.atMs - clock.now());
      const replica = replicas[step.replica];
      if (step.send) {
        const answer = { transaction: step.send, replica, sentAtMs: clock.now() };
        history.answers.push(answer);
        const note = (outcome) => Object.assign(answer, { outcome, answeredAtMs: clock.now() });
        replica.send(step.send.raw).then(note, note);
        continue;
      }
      history.faults.push({ ...step, replica, atMs: clock.now(), shownToMs: network.mirror.shownToMs('transactions') });
      if (['freeze', 'outage', 'mirror lag', 'mirror down'].includes(step.fault))
        quietAtMs = Math.max(quietAtMs, later(step.ms));
      if (strikes[step.fault]) await strikes[step.fault](step);
      else network.faults.push(...Array(step.count).fill(step.fault));
    }

    const isAtRest = async () => {
      const { openHolds, recovering, checkpoint } = await redis.ledger.status();
      const unanswered = history.answers.some(({ replica, outcome }) => !outcome && replicas.includes(replica));
      const busy = openHolds > 0 || recovering || unanswered || (await redis.pool.activeSenders()).length > 0;
      return (
        !busy &&
        clock.now() > quietAtMs &&
        network.records.every(({ ours, atMs }) => !ours || atMs <= checkpoint.readToMs)
      );
    };
    // Twice in a row, since a write-back can bring work back.
    for (let calm = 0; calm < 3 && clock.now() < beganAtMs + LONGEST_MS; await sleep(600))
      calm = (await isAtRest()) ? calm + 1 : 0;

    const { broken, exceptions } = await checkRules({
      scenario,
      network,
      redis,
      replicas,
      history,
      atRest: await isAtRest(),
    });
    const refused = history.answers.filter(({ outcome }) => outcome?.code === -32606).length;
    return {
      broken,
      exceptions,
      ran: network.records.filter(({ ran, ours }) => ran && ours).length,
      refused,
      history,
      network,
    };
  });
}
