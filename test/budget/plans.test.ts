import { mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';
import { HBAR } from '../support/wallet.js';
import { address, newOperator, startBudget, TRANSFER_COST as COST } from './budget-bench.js';

const [A, B, C] = [1, 2, 3].map(address);
const PAGE = { offset: 0, limit: 10 };
const tierOf = async (budget, caller) => (await budget.refusal(1000n * HBAR, caller)).tier;

describe('spending plans', () => {
  const own = cleanup();
  const shared = cleanup(after);
  let devnet, redis, folder;
  before(async () => {
    [devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(shared);
    folder = mkdtempSync(join(tmpdir(), 'hbar-relay-plans-'));
  });
  after(() => rmSync(folder, { recursive: true }));
  const start = async (settings) => own(await startBudget(devnet, { HBAR_HOLD_WAIT_MS: 0, ...settings }));

  describe('of the file', () => {
    const write = (plans) => {
      writeFileSync(join(folder, 'next.json'), typeof plans === 'string' ? plans : JSON.stringify(plans));
      renameSync(join(folder, 'next.json'), join(folder, 'plans.json'));
      return { HBAR_SPENDING_PLANS_CONFIG: join(folder, 'plans.json') };
    };
    const plan = (name, subscriptionTier, ...evmAddresses) => ({ name, subscriptionTier, evmAddresses });

    it('follow the file as it changes, and keep what they have spent', async () => {
      const budget = await start(write([plan('p', 'EXTENDED', A), plan('gone', 'EXTENDED', C)]));
      await budget.spend({ sender: A });
      write([plan('new', 'EXTENDED', A), plan('p', 'PRIVILEGED', B)]);
      await until(async () => (await tierOf(budget, { sender: B })) === 'PRIVILEGED');
      expect(await budget.reports.plan({ evmAddress: B })).to.include({
        spentTinybars: COST,
        limitTinybars: 100n * HBAR,
      });
      expect(await budget.reports.plan({ evmAddress: A })).to.include({ spentTinybars: 0n });
      expect(await tierOf(budget, { sender: C })).to.equal('BASIC');
    });

    it('stop the start if they are broken, but stay as they were on a reload', async () => {
      expect(await start(write('[{')).catch((error) => error)).to.have.property('name', 'ConfigError');
      const budget = await start(write([plan('p', 'EXTENDED', A)]));
      write([plan('p', 'PRIVILEGED', A), plan('q', 'GOLD', B)]);
      await budget.reloadPlans();
      expect(budget.logs.at(-1).problems[0]).to.contain('plan 2 ("q"): subscriptionTier must be');
      expect([
        await tierOf(budget, { sender: A }),
        await budget.metric('rpc_relay_hbar_plans_file_invalid'),
      ]).to.deep.equal(['EXTENDED', 1]);
      write([]);
      await budget.reloadPlans();
      expect([
        await tierOf(budget, { sender: A }),
        await budget.metric('rpc_relay_hbar_plans_file_invalid'),
      ]).to.deep.equal(['BASIC', 0]);
    });
  });

  for (const store of ['memory', 'Redis']) {
    describe(`at run time, in ${store}`, () => {
      let one, other;
      beforeEach(async () => {
        const settings = {
          ...newOperator(devnet).settings,
          HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([{ id: 'filed', subscriptionTier: 'BASIC', evmAddresses: [C] }]),
          ...(store === 'Redis' && { REDIS_URL: redis.url, REDIS_KEY_PREFIX: randomUUID() }),
        };
        one = await start(settings);
        other = store === 'Redis' ? await start(settings) : one;
      });

      it('shows who spent most, on what, and when', async () => {
        await one.spend({ sender: A, ip: '10.0.0.1' });
        await other.spend({ sender: B, ip: '2001:db8::1' });
        const last = await other.spend({ sender: A, ip: '10.0.0.2' });
        await one.refusal(11n * HBAR);

        const { plans, total } = await one.reports.topPlans({ offset: 0, limit: 1 });
        expect(total).to.equal(5);
        expect(plans[0]).to.include({ spentTinybars: 2n * COST, remainingTinybars: 10n * HBAR - 2n * COST });
        expect(plans[0].plan).to.deep.include({ subscriptionTier: 'BASIC', source: 'automatic', evmAddresses: [A] });
        expect((await one.reports.plan({ ip: '2001:db8::2' })).plan.ipAddresses).to.deep.equal(['2001:db8::/56']);
        expect(await one.reports.plan({ ip: '10.9.9.9' })).to.equal(undefined);

        const history = await one.reports.charges(plans[0].id);
        expect(history).to.have.length(2);
        expect(history[0]).to.include({
          transactionId: last.attempt.transactionId,
          operation: 'EthereumTransaction',
          amountTinybars: COST,
          sender: A,
        });
        expect(history[0].timeMs).to.be.closeTo(Number(last.consensusTimestamp) * 1000, 1);
        expect(await one.reports.charges()).to.have.length(3);

        await until(async () => (await other.reports.breakdown()).refusals.plan === 1);
        const { byTier, byOperation, overTime } = await other.reports.breakdown();
        expect([byTier.BASIC, byOperation]).to.deep.equal([
          { spentTinybars: 3n * COST, plans: 5 },
          { EthereumTransaction: 3n * COST },
        ]);
        expect(overTime.at(-1).spentTinybars).to.equal(3n * COST);
      });

      it('makes one plan for a sender that two meet at once', async () => {
        await Promise.all([one.hold(1n), other.hold(2n)]);
        const [first, second] = await Promise.all(
          [one, other].map((budget) => until(() => budget.reports.plan({ evmAddress: A }))),
        );
        expect(first).to.deep.equal(second).and.include({ heldTinybars: 3n });
      });

      it('moves a BASIC spender to EXTENDED with what it has spent, and back', async () => {
        await one.spend({ sender: A });
        const { id } = await one.reports.plan({ evmAddress: A });
        expect((await one.plans.update(id, { subscriptionTier: 'extended' })).plan).to.include({ id, source: 'admin' });
        expect(await other.refusal(50n * HBAR, { sender: A })).to.include({
          tier: 'EXTENDED',
          remainingTinybars: String(50n * HBAR - COST),
        });
        await other.plans.remove(id);
        expect(await one.refusal(10n * HBAR, { sender: A, ip: '10.0.0.9' })).to.include({
          tier: 'BASIC',
          reason: 'spent',
        });
      });

      it('stops a general user whose plan is deactivated, and frees only a raised one from the plan of its IP', async () => {
        await one.spend({ sender: A, ip: '10.0.0.1' });
        const { id } = await one.reports.plan({ evmAddress: A });
        await one.plans.update(id, { active: false });
        expect(await other.refusal(1n, { sender: A })).to.include({ limit: 'plan', remainingTinybars: '0' });
        await one.plans.update(id, { active: true, limitTinybars: String(20n * HBAR) });
        expect(await other.refusal(19n * HBAR, { sender: A, ip: '10.0.0.1' })).to.equal(undefined);
        expect(await other.refusal(20n * HBAR, { sender: A, ip: '10.0.0.1' })).to.include({ reason: 'spent' });
        await one.spend({ sender: B, ip: '10.0.0.1' });
        await one.plans.update(id, { limitTinybars: String(10n * HBAR) });
        expect(await other.refusal(10n * HBAR - COST, { sender: A })).to.equal(undefined);
        expect(await other.refusal(10n * HBAR - COST, { sender: A, ip: '10.0.0.1' })).to.include({ limit: 'plan' });
      });

      it('creates, changes and deactivates a plan for every replica', async () => {
        const reserveKept = async () =>
          (await other.refusal(226n * HBAR, { sender: B, spendingPlanId: 'big' })) !== undefined;
        await one.plans.create({ id: 'big', subscriptionTier: 'BASIC', limitTinybars: String(250n * HBAR) });
        expect(await reserveKept()).to.equal(false);

        const { plan } = await one.plans.create({
          subscriptionTier: 'PRIVILEGED',
          evmAddresses: [A],
          ipAddresses: ['10.1.0.0/16'],
        });
        for (const caller of [{ sender: A }, { sender: B, ip: '10.1.2.3' }, { sender: B, spendingPlanId: plan.id }]) {
          expect(await tierOf(other, caller)).to.equal('PRIVILEGED');
        }
        expect(await reserveKept()).to.equal(true);
        await other.plans.update(plan.id, { ethAddresses: [B] });
        expect([await tierOf(one, { sender: A }), await tierOf(one, { sender: B })]).to.deep.equal([
          'BASIC',
          'PRIVILEGED',
        ]);
        await one.plans.update(plan.id, { active: false });
        expect([await tierOf(other, { sender: B, ip: '10.1.2.3' }), await reserveKept()]).to.deep.equal([
          'BASIC',
          false,
        ]);
        expect((await other.reports.configuredPlans(PAGE)).plans.map(({ id }) => id)).to.deep.equal([
          'filed',
          'big',
          plan.id,
        ]);
      });

      it('refuses a change that it cannot make, and says why', async () => {
        const create = (fields) => one.plans.create({ subscriptionTier: 'EXTENDED', ...fields });
        for (const [edit, refusal, problem] of [
          [one.plans.update('filed', { active: false }), 'read only', 'the plan filed belongs to the plans file'],
          [one.plans.remove('operator'), 'read only', "the operator's plan is set by HBAR_RATE_LIMIT_TINYBAR"],
          [one.plans.update('nobody', {}), 'not found', 'there is no plan nobody'],
          [create({ id: 'filed' }), 'conflict', 'there is a plan filed already'],
          [create({ evmAddresses: [C] }), 'conflict', `${C} is in the plan filed`],
          [create({ evmAddresses: ['0x123'] }), 'invalid', '0x123 is too short for an address'],
          [one.plans.create('text'), 'invalid', 'must be an object in { }'],
        ]) {
          expect(await edit).to.deep.equal({ refusal, problems: [problem] });
        }
      });

      it('gives an address to one of two plans that claim it at once', async () => {
        const edits = await Promise.all(
          [one, other].map(({ plans }) => plans.create({ subscriptionTier: 'EXTENDED', evmAddresses: [A] })),
        );
        expect(edits.map(({ refusal }) => refusal)).to.have.members([undefined, 'conflict']);
        expect((await one.reports.plan({ evmAddress: A })).id).to.equal(edits.find(({ plan }) => plan).plan.id);
        expect((await other.reports.configuredPlans(PAGE)).total).to.equal(2);
      });
    });
  }
});
