import type { Router } from '@koa/router';
import type { Context } from 'koa';
import type { SpendingPlan } from '../budget/plans/spending-plan.js';
import { entityNumber } from '../chain/aliases.js';
import { entityId, evmAddress } from '../config/values/formats.js';
import { formatIpRange, parseIpRange } from '../config/values/ip.js';
import { longZeroAddress } from '../config/values/long-zero-address.js';
import { hashApiKey } from '../traffic/access/api-key.js';
import type { AdminParts } from './admin-parts.js';
import { findAccount } from './find-account.js';
import { AdminError } from './http/admin-error.js';
import { report } from './http/report.js';
import type { SearchResultShape as Result } from './report-shapes.js';

const MAX_RESULTS = 50;
const MAX_QUERY_LENGTH = 256;
/** How many plans are read from Redis at once. */
const PLANS_PER_READ = 200;

/** Returns the text to search for. It may be an API key, so a header can carry it, which keeps it out of proxy logs. */
function queryOf(ctx: Context): string {
  const [given] = [ctx.query.q ?? []].flat();
  let text: string;
  try {
    text = (given ?? decodeURIComponent(ctx.get('X-Search'))).trim();
  } catch {
    throw new AdminError(400, 'X-Search must be percent-encoded');
  }
  if (text === '' || text.length > MAX_QUERY_LENGTH)
    throw new AdminError(400, `give 1 to ${MAX_QUERY_LENGTH} characters to search for, in ?q= or the header X-Search`);
  return text;
}

/** Normalises a name for comparison, so that letter case, accents and repeated spaces do not matter. */
const simplify = (name: string): string =>
  name.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().replace(/\s+/g, ' ');

/** Returns the results whose label contains `text`. Those whose label is exactly `text` come first. */
function withLabel(results: Result[], text: string): Result[] {
  const wanted = simplify(text);
  const found = results.filter(({ label }) => simplify(label).includes(wanted));
  return [...found.filter(({ label }) => simplify(label) === wanted), ...found];
}

const planResult = ({ id, name }: Pick<SpendingPlan, 'id' | 'name'>): Result => ({
  kind: 'plan',
  id,
  label: name ?? id,
});
const planResults = (plan: SpendingPlan | undefined): Result[] => (plan ? [planResult(plan)] : []);

function transactionResults(text: string): Result[] {
  const digits = /^(?:0x)?([\da-f]{64})$/.exec(text.toLowerCase())?.[1];
  return digits ? [{ kind: 'transaction', id: `0x${digits}`, label: `0x${digits}` }] : [];
}

/** Finds a sender and its plan by an address or an account id. */
async function senderResults(parts: AdminParts, text: string): Promise<Result[]> {
  const accountId = entityId.safeParse(text).data;
  const given = accountId === undefined ? evmAddress.safeParse(text).data : longZeroAddress(accountId);
  // No transaction is sent from a long-zero address (a padded account number), so look up the account's real address.
  const account = given && entityNumber(given) !== undefined ? await findAccount(parts, given) : undefined;
  if (accountId !== undefined && account?.accountId !== accountId) return [];
  const address = account?.address ?? given;
  if (address === undefined) return [];
  const label = account ? `${address} (${account.accountId})` : address;
  return [{ kind: 'sender', id: address, label }, ...planResults(await parts.budget?.directory.findByAddress(address))];
}

async function ipResults({ budget }: AdminParts, text: string): Promise<Result[]> {
  const range = parseIpRange(text);
  if (!range) return [];
  const id = formatIpRange(range);
  return [{ kind: 'ip', id, label: id }, ...planResults(await budget?.directory.findByIp(range.address.toString()))];
}

/** Finds an API key by its id, its secret or its secret's SHA-256. */
function exactKeyResults({ traffic }: AdminParts, text: string): Result[] {
  const { list } = traffic.access;
  const lowerCase = text.toLowerCase();
  const key = list.keys.get(lowerCase) ?? list.keyWithHash(hashApiKey(text)) ?? list.keyWithHash(lowerCase);
  return key ? [{ kind: 'key', id: key.id, label: key.owner }] : [];
}

/** Finds a plan by its id. A plan that has been removed is found for as long as its charges are kept. */
async function exactPlanResults({ budget }: AdminParts, id: string): Promise<Result[]> {
  if (!budget) return [];
  const plan = await budget.directory.findById(id);
  if (plan) return [planResult(plan)];
  return (await budget.ledger.history(id)).length > 0 ? [planResult({ id })] : [];
}

/** Finds configured plans by a part of their name, or by the start of their id. */
async function namedPlanResults({ budget }: AdminParts, text: string): Promise<Result[]> {
  if (!budget) return [];
  const { plans } = budget.directory;
  const all = [...plans.fromFile.values()].map(planResult);
  const ids = await plans.adminPlanIds();
  for (let start = 0; start < ids.length; start += PLANS_PER_READ) {
    const page = await Promise.all(ids.slice(start, start + PLANS_PER_READ).map((id) => plans.findConfigured(id)));
    all.push(...page.flatMap(planResults));
  }
  const prefix = text.toLowerCase();
  return [...withLabel(all, text), ...all.filter(({ id }) => id.toLowerCase().startsWith(prefix))];
}

/** Returns everything that matches, exact matches first. A result may appear more than once. */
async function search(parts: AdminParts, text: string): Promise<Result[]> {
  const { access } = parts.traffic;
  await access.current();
  const keys = [...access.list.keys.values()].map(({ id, owner }): Result => ({ kind: 'key', id, label: owner }));
  const stored = await Promise.all([
    senderResults(parts, text),
    ipResults(parts, text),
    exactPlanResults(parts, text),
    namedPlanResults(parts, text),
  ]);
  return [...exactKeyResults(parts, text), ...transactionResults(text), ...stored.flat(), ...withLabel(keys, text)];
}

export function addSearchRoutes(router: Router, parts: AdminParts): void {
  router.get('/admin/search', async (ctx) => {
    const found = await search(parts, queryOf(ctx));
    const distinct = new Map(found.map((result) => [`${result.kind} ${result.id}`, result]));
    const results = [...distinct.values()].slice(0, MAX_RESULTS);
    const table = { columns: ['kind', 'id', 'label'] as const, rows: results };
    await report(ctx, { results, truncated: distinct.size > MAX_RESULTS }, table);
  });
}
