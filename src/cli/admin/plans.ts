import { Option, type Command } from 'commander';
import type { ChargeShape, PlanShape, SavedPlanShape, Sent } from '../../admin/report-shapes.js';
import { ConfigError } from '../../config/config-error.js';
import { evmAddress, hbars, list, oneOf, text } from '../../config/values/formats.js';
import { PLAN_TIERS } from '../../config/plans/plans-schema.js';
import { optionIn } from '../option-in.js';
import type { AdminClient } from '../remote/admin-client.js';
import { hbar, table, utc } from '../remote/layout.js';
import { planIdOf } from '../remote/plan-id-of.js';
import { PLAN_HEADINGS, planLines, planRow } from '../remote/plan-lines.js';
import { remoteAction, withPaging, withRemoteOptions, type Outcome, type Paging } from '../remote/remote-command.js';

type Plan = Sent<PlanShape>;

interface Plans {
  total: number;
  plans: Plan[];
}

interface Fields {
  id?: string;
  tier?: string;
  name?: string;
  addresses?: string[];
  ips?: string[];
  limitHbar?: bigint | '';
  sponsors?: string[];
  perSenderHbar?: bigint | '';
  maxTransactionHbar?: bigint | '';
}

const PLAN = "a plan's id, or an address or IP that it pays for";
const TWICE = "A BASIC row for an IP sums up all general users there. To raise one user's limit, set its address.";

function withFields(command: Command, { tierNeeded }: { tierNeeded: boolean }): Command {
  const tier = new Option('--tier <tier>', PLAN_TIERS.join(', ')).argParser(optionIn(oneOf(...PLAN_TIERS)));
  // Given twice, an option adds to its list rather than drop the first.
  const items = (value: string, earlier: string[] = []): string[] => [...earlier, ...optionIn(list(text))(value)];
  const amount = (value: string): bigint | '' => (value === '' ? '' : optionIn(hbars)(value));
  return command
    .addOption(tier.makeOptionMandatory(tierNeeded))
    .option('--name <name>', 'a name for people')
    .option('--addresses <list>', 'all of its senders, with commas between them', items)
    .option('--ips <list>', 'all of its IPs and CIDR ranges, with commas between them', items)
    .option('--limit-hbar <amount>', "its own limit for each window, in place of the tier's", amount)
    .option('--sponsors <list>', 'all calls whose gas it pays, each a contract or contract:selector', items)
    .option('--per-sender-hbar <amount>', 'what one address, and one IP, may spend of it in a window', amount)
    .option('--max-transaction-hbar <amount>', "the most for one transaction's hold", amount);
}

function bodyOf(fields: Fields): object {
  const { id, tier, name, addresses, ips, limitHbar, sponsors, perSenderHbar, maxTransactionHbar } = fields;
  return {
    id,
    name,
    subscriptionTier: tier,
    evmAddresses: addresses,
    ipAddresses: ips,
    limitTinybars: limitHbar?.toString(),
    sponsors: sponsors?.map((call) => {
      const [to, ...selectors] = call.split(':');
      return selectors.length > 0 ? { to, selectors } : { to };
    }),
    perSenderTinybars: perSenderHbar?.toString(),
    maxTransactionTinybars: maxTransactionHbar?.toString(),
  };
}

const shown = (answer: Plan): Outcome => ({ answer, lines: planLines(answer) });

const saved = (answer: Sent<SavedPlanShape>): Outcome => ({
  answer,
  lines: [...planLines(answer), ...(answer.stillBinds ?? []).flatMap((note) => ['', `But ${note}.`])],
});

async function change(relay: AdminClient, plan: string, body: object): Promise<Outcome> {
  if (JSON.stringify(body) === '{}') throw new ConfigError(['say what to change, such as --tier EXTENDED']);
  // The relay takes an address here, and so reaches a user who has only ever been refused.
  const id = evmAddress.safeParse(plan).data ?? (await planIdOf(relay, plan));
  return saved(await relay.send('PATCH', ['plans', id], { body }));
}

/** By address, the plan in force may no longer be the one that was deactivated. */
async function activate(relay: AdminClient, plan: string): Promise<Outcome> {
  const { id, active } = await relay.send<Plan>('GET', ['plans', await planIdOf(relay, plan)]);
  if (active)
    throw new ConfigError([`the plan ${id} is active already; "hbar-relay plans --configured" lists the others`]);
  return change(relay, id, { active: true });
}

async function listPlans(relay: AdminClient, query: Paging & { configured?: boolean }): Promise<Outcome> {
  const answer = await relay.send<Plans>('GET', ['plans'], { query: { ...query } });
  const whenEmpty = query.configured
    ? 'No plan is configured.'
    : 'No plan has spent in this window. --configured lists those that were set up.';
  const lines = table(PLAN_HEADINGS, answer.plans.map(planRow), { ...query, total: answer.total, whenEmpty });
  const ofIps = answer.plans.some(({ source, ipAddresses }) => source === 'automatic' && ipAddresses.length > 0);
  return { answer, lines: ofIps ? [...lines, '', TWICE] : lines };
}

async function history(relay: AdminClient, plan: string | undefined, page: Paging): Promise<Outcome> {
  const path = plan === undefined ? ['history'] : ['plans', await planIdOf(relay, plan), 'history'];
  const answer = await relay.send<{ total: number; charges: Sent<ChargeShape>[] }>('GET', path, { query: { ...page } });
  const rows = answer.charges.map(
    ({ time, amountTinybars, operation, status, sender, transactionId, ethereumHash }) => [
      utc(time),
      hbar(amountTinybars),
      operation.replace(/Transaction$/, ''),
      status,
      sender,
      transactionId,
      ethereumHash,
    ],
  );
  const headings = ['Time', 'HBAR', 'Operation', 'Outcome', 'Sender', 'Hedera id', 'Ethereum hash'];
  return { answer, lines: table(headings, rows, { ...page, total: answer.total, whenEmpty: 'There are no charges.' }) };
}

export function define(command: Command): void {
  withRemoteOptions(command);
  const onPlan = (name: string, summary: string): Command =>
    command.command(name).description(summary).argument('<plan>', PLAN);

  withPaging(command.command('list', { isDefault: true }))
    .description('List who has spent in this window, most first (the default)')
    .option('--configured', 'list the plans of the file and of admins instead, whether they have spent or not')
    .action(remoteAction(listPlans));

  onPlan('show', 'Show a plan and what it has left').action(
    remoteAction(async (relay, plan: string) => shown(await relay.send('GET', ['plans', await planIdOf(relay, plan)]))),
  );

  withPaging(command.command('history'))
    .description('List the latest charges, of one plan or of all')
    .argument('[plan]', PLAN)
    .action(remoteAction(history));

  withFields(command.command('create'), { tierNeeded: true })
    .description('Make a plan')
    .option('--id <id>', 'its id (default: a random one)')
    .action(
      remoteAction(async (relay, fields: Fields) =>
        saved(await relay.send('POST', ['plans'], { body: bodyOf(fields) })),
      ),
    );

  withFields(onPlan('set', 'Change a plan, which keeps what it has spent; "" clears an option'), {
    tierNeeded: false,
  }).action(remoteAction((relay, plan: string, fields: Fields) => change(relay, plan, bodyOf(fields))));

  onPlan('deactivate', 'Make its members general users, or refuse the general user whose plan it is').action(
    remoteAction((relay, plan: string) => change(relay, plan, { active: false })),
  );

  onPlan('activate', 'Undo deactivate').action(remoteAction(activate));

  onPlan('delete', 'Delete a plan that an admin made or changed').action(
    remoteAction(async (relay, plan: string) => {
      const answer = await relay.send<{ id: string }>('DELETE', ['plans', await planIdOf(relay, plan)]);
      return { answer, lines: [`Deleted the plan ${answer.id}.`] };
    }),
  );
}
