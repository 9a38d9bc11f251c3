import type { Router } from '@koa/router';
import type { Context } from 'koa';
import * as z from 'zod';
import { HISTORY_LENGTH, type Charge } from '../../budget/ledger/ledger.js';
import { basicPlan } from '../../budget/plans/spending-plan.js';
import { scalar } from '../../config/files/json-fields.js';
import { validate } from '../../config/files/validate.js';
import { evmAddress } from '../../config/values/formats.js';
import { latestOf, type Latest } from '../../transactions/history/latest.js';
import type { AdminParts } from '../admin-parts.js';
import { AdminError } from '../http/admin-error.js';
import { rangeParameters } from '../http/list-query.js';
import { reportLatest } from '../http/report-latest.js';
import { budgetOf } from './budget-of.js';

const COLUMNS = [
  'time',
  'ethereumHash',
  'transactionId',
  'operation',
  'status',
  'amountTinybars',
  'sender',
  'tier',
  'planId',
  'keyId',
] as const;

const querySchema = z.object({ sender: scalar(evmAddress).optional(), ...rangeParameters });

export function addChargeRoutes(router: Router, parts: AdminParts): void {
  const chargesOfPlan = async (planId?: string): Promise<Latest<Charge>> =>
    latestOf([await budgetOf(parts).reports.charges(planId)], HISTORY_LENGTH);

  /**
   * Merges a sender's charges from two sources. The budget stores the charges to the sender's own spending plan. The
   * transaction history stores the charges that a partner's or a sponsor's plan paid for this sender.
   */
  async function chargesOfSender(evmAddress: string): Promise<Latest<Charge>> {
    const ownPlanId = basicPlan({ evmAddress }, 0).id;
    const [own, other] = await Promise.all([chargesOfPlan(ownPlanId), parts.history.chargesToOtherPlans(evmAddress)]);
    return {
      items: [...own.items, ...other.items].sort((a, b) => b.timeMs - a.timeMs),
      completeAfterMs: Math.max(own.completeAfterMs, other.completeAfterMs),
    };
  }

  async function reportCharges(ctx: Context, planId?: string): Promise<void> {
    const { sender, ...range } = validate(querySchema, ctx.query, 'the query');
    const latest = await (sender && planId === undefined ? chargesOfSender(sender) : chargesOfPlan(planId));
    // Charges are kept after their plan is deleted, so return 404 only if there are no charges and no plan.
    if (planId !== undefined && latest.items.length === 0 && !(await budgetOf(parts).reports.plan({ id: planId })))
      throw new AdminError(404, `there is no plan ${planId.slice(0, 64)}`);
    const items = latest.items.filter((charge) => sender === undefined || charge.sender === sender);
    await reportLatest(ctx, { name: 'charges', columns: COLUMNS, latest: { ...latest, items }, range });
  }

  router.get('/admin/history', (ctx) => reportCharges(ctx));
  router.get('/admin/plans/:id/history', (ctx) => reportCharges(ctx, ctx.params.id));
}
