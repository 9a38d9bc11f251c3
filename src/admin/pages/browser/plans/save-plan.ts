import { pathOf, unlessMissing, type AdminApi } from '../api/admin-api.js';
import { includes, saveChecked } from '../api/save-checked.js';
import type { Plan, PlanList, SavedPlan } from '../api/shapes.js';
import { success, type Notice } from '../shell/session.js';
import { planBody, planValues, type PlanBody } from './plan-values.js';

export type PlanChange = Partial<PlanBody & { active: boolean }>;

/** The plan to change. A sender who has never been charged has no plan yet, so only its address can name it. */
export type PlanTarget = { id: string } | { address: string };

async function readIfSaved(api: AdminApi, target: PlanTarget, change: PlanChange): Promise<Plan | undefined> {
  const plan =
    'id' in target
      ? await unlessMissing(api.get<Plan>(pathOf(['plans', target.id])))
      : (await api.get<PlanList>(pathOf(['plans'], target))).plans[0];
  if (plan?.source !== 'admin') return undefined;
  return includes({ ...planBody(planValues(plan)), active: plan.active }, change) ? plan : undefined;
}

export function updatePlan(api: AdminApi, target: PlanTarget, change: PlanChange): Promise<SavedPlan> {
  return saveChecked({
    send: () => api.send('PATCH', pathOf(['plans', 'id' in target ? target.id : target.address]), change),
    readBack: () => readIfSaved(api, target, change),
  });
}

export function createPlan(api: AdminApi, id: string, body: PlanBody): Promise<SavedPlan> {
  return saveChecked({
    send: () => api.send('POST', 'plans', { id, ...body }),
    readBack: () => readIfSaved(api, { id }, body),
  });
}

/** Returns the notices for a saved plan. They name any other limit that the plan's users will reach before its own. */
export function planSaved(text: string, plan: SavedPlan): Notice[] {
  const otherLimits = (plan.stillBinds ?? []).map((note): Notice => ({ tone: 'warn', text: `But ${note}.` }));
  return [...success(text, plan), ...otherLimits];
}

/** Whether the admin API can change the plan. It cannot change the operator's plan, or one in the plans file. */
export function isEditable({ source, subscriptionTier }: Plan): boolean {
  return (source === 'admin' || source === 'automatic') && subscriptionTier !== 'OPERATOR';
}
