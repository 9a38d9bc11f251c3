import type { Router } from '@koa/router';
import { members, scalar, string } from '../config/files/json-fields.js';
import { validate } from '../config/files/validate.js';
import { evmAddress } from '../config/values/formats.js';
import type { Step } from '../transactions/history/records.js';
import { AdminError } from './http/admin-error.js';
import type { AdminParts } from './admin-parts.js';
import { pageParameters, rangeParameters } from './http/list-query.js';
import { reportLatest, withIsoTime } from './http/report-latest.js';
import type { StoryShape } from './report-shapes.js';
import { report } from './http/report.js';

const REFUSAL_COLUMNS = [
  'time',
  'outcome',
  'sender',
  'ethereumHash',
  'planId',
  'tier',
  'limit',
  'reason',
  'neededTinybars',
  'remainingTinybars',
  'limitTinybars',
  'message',
] as const;
const STEP_COLUMNS = [
  'time',
  'event',
  'transactionId',
  'operation',
  'node',
  'status',
  'holdTinybars',
  'chargedTinybars',
  'planId',
  'message',
] as const;

const querySchema = members({
  sender: scalar(evmAddress).optional(),
  planId: string.optional(),
  ...rangeParameters,
  ...pageParameters,
});

/**
 * Returns a transaction's current state, given the steps in its history. This is normally the last step, with two
 * exceptions. A transaction that has executed stays `executed`, even if a client resends it later. `charged` steps are
 * ignored, because a fee can be charged after either a success or a failure.
 */
function stateOf(steps: Step[]): StoryShape['state'] {
  const events = steps.flatMap(({ event }) => (event === 'charged' ? [] : event));
  return events.includes('executed') ? 'executed' : (events.at(-1) ?? 'submitted');
}

/**
 * Returns the events in a transaction's history. The history keeps only recent transactions. For an older one, ask the
 * transaction pool, which remembers for a day why it dropped a transaction.
 */
async function stepsOf(hash: string, { history, pending, runtime }: AdminParts): Promise<Step[]> {
  const steps = await history.story(hash);
  const dropped = steps.length === 0 ? await pending.dropped(hash) : undefined;
  if (!dropped) return steps;
  const { droppedAtMs: timeMs = runtime.clock.now(), sender, hederaStatus: status, message } = dropped;
  return [{ timeMs, event: 'dropped', sender, status, message }];
}

export function addHistoryRoutes(router: Router, parts: AdminParts): void {
  const { history } = parts;
  router.get('/admin/refusals', async (ctx) => {
    const { sender, planId, from, to } = validate(querySchema, { ...ctx.query }, 'the query');
    const all = await history.refusals(sender);
    const latest = { ...all, items: all.items.filter((refusal) => !planId || refusal.planId === planId) };
    await reportLatest(ctx, { name: 'refusals', columns: REFUSAL_COLUMNS, latest, range: { from, to } });
  });

  router.get('/admin/transactions/:hash', async (ctx) => {
    const hash = (ctx.params.hash ?? '').toLowerCase();
    if (!/^0x[\da-f]{64}$/.test(hash)) throw new AdminError(400, "a transaction's hash is 0x and 64 hex digits");
    const steps = await stepsOf(hash, parts);
    if (steps.length === 0)
      throw new AdminError(404, 'this transaction is not among the latest that were queued, or refused by the budget');
    const story: StoryShape = {
      hash,
      sender: steps.find(({ sender }) => sender)?.sender ?? null,
      state: stateOf(steps),
      chargedTinybars: steps.reduce((sum, { chargedTinybars = 0n }) => sum + chargedTinybars, 0n),
      steps: steps.map(withIsoTime),
    };
    await report(ctx, story, { columns: STEP_COLUMNS, rows: story.steps });
  });
}
