import { Option, type Command } from 'commander';
import type { ChargeShape, PlanShape, SavedPlanShape, Sent } from '../../admin/report-shapes.js';
import { ConfigError } from '../../config/config-error.js';
import { evmAddress, hbars, list, oneOf, text } from '../../config/values/formats.js';
import { PLAN_TIERS } from '../../config/plans/plans-schema.js';
import { optionParser } from '../option-parser.js';
import type { AdminClient } from '../remote/admin-client.js';
import { hbar, table, utc } from '../remote/layout.js';
import { planIdOf } from '../remote/plan-id-of.js';
import { PLAN_HEADINGS, planLines, planRow } from '../remote/plan-lines.js';
import {
  remoteAction,
  withPaging,
  withRange,
  withRemoteOptions,
  type Outcome,
  type Paging,
  type Range,
} from '../remote/remote-command.js';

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

const PLAN_ARGUMENT_HELP = "a plan's id, or an address or IP that it pays for";
const IP_ROWS_NOTE =
  "A BASIC row for an IP sums up all general users there. To raise one user's limit, set its address.";

function withPlanOptions(command: Command, { tierNeeded }: { tierNeeded: boolean }): Command {
  const tier = new Option('--tier <tier>', PLAN_TIERS.join(', ')).argParser(optionParser(oneOf(...PLAN_TIERS)));
  // A repeated list option appends to the earlier values instead of replacing them.
  const items = (value: string, earlier: string[] = []): string[] => [...earlier, ...optionParser(list(text))(value)];
  const amount = (value: string): bigint | '' => (value === '' ? '' : optionParser(hbars)(value));
  return command
    .addOption(tier.makeOptionMandatory(tierNeeded))
    .option('--name <name>', 'a descriptive name')
    .option('--addresses <list>', "the plan's full list of sender addresses, separated by commas", items)
    .option('--ips <list>', "the plan's full list of IPs and CIDR ranges, separated by commas", items)
    .option('--limit-hbar <amount>', "its own limit for each window, in place of the tier's", amount)
    .option(
      '--sponsors <list>',
      'the full list of calls whose gas the plan pays, each a contract or contract:selector',
      items,
    )
    .option(
      '--per-sender-hbar <amount>',
      'the most that one address or one IP may spend from the plan in a window',
      amount,
    )
    .option('--max-transaction-hbar <amount>', 'the largest hold for one transaction', amount);
}

function requestBody(fields: Fields): object {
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

const planOutcome = (answer: Plan): Outcome => ({ answer, lines: planLines(answer) });

const savedPlanOutcome = (answer: Sent<SavedPlanShape>): Outcome => ({
  answer,
  lines: [...planLines(answer), ...(answer.stillBinds ?? []).flatMap((note) => ['', `But ${note}.`])],
});

async function updatePlan(relay: AdminClient, plan: string, body: object): Promise<Outcome> {
  if (JSON.stringify(body) === '{}') throw new ConfigError(['say what to change, such as --tier EXTENDED']);
  // If `plan` is a sender's address, send it as the id. The PATCH route accepts an address, even one that has no
  // spending plan yet, for which looking up the id would fail.
  const id = evmAddress.safeParse(plan).data ?? (await planIdOf(relay, plan));
  return savedPlanOutcome(await relay.send('PATCH', ['plans', id], { body }));
}

/**
 * Reactivates a spending plan, given its id or one of its addresses. Fails if the plan is already active. An address
 * resolves to the plan that pays for it now, so success could hide that the intended plan is still deactivated.
 */
async function activate(relay: AdminClient, plan: string): Promise<Outcome> {
  const { id, active } = await relay.send<Plan>('GET', ['plans', await planIdOf(relay, plan)]);
  if (active)
    throw new ConfigError([`the plan ${id} is active already; "hbar-relay plans --configured" lists the others`]);
  return updatePlan(relay, id, { active: true });
}

async function listPlans(relay: AdminClient, query: Paging & { configured?: boolean }): Promise<Outcome> {
  const answer = await relay.send<Plans>('GET', ['plans'], { query: { ...query } });
  const whenEmpty = query.configured
    ? 'No plan is configured.'
    : 'No plan has spent in this window. --configured lists those that were set up.';
  const lines = table(PLAN_HEADINGS, answer.plans.map(planRow), { ...query, total: answer.total, whenEmpty });
  const hasIpRows = answer.plans.some(({ source, ipAddresses }) => source === 'automatic' && ipAddresses.length > 0);
  return { answer, lines: hasIpRows ? [...lines, '', IP_ROWS_NOTE] : lines };
}

async function history(
  relay: AdminClient,
  plan: string | undefined,
  options: Paging & Range & { sender?: string },
): Promise<Outcome> {
  const path = plan === undefined ? ['history'] : ['plans', await planIdOf(relay, plan), 'history'];
  const answer = await relay.send<{ total: number; truncated?: boolean; charges: Sent<ChargeShape>[] }>('GET', path, {
    query: { ...options },
  });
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
  const { total, truncated } = answer;
  const page = { offset: options.offset, total, truncated, whenEmpty: 'There are no charges.' };
  return { answer, lines: table(headings, rows, page) };
}

export function define(command: Command): void {
  withRemoteOptions(command);
  const planCommand = (name: string, summary: string): Command =>
    command.command(name).description(summary).argument('<plan>', PLAN_ARGUMENT_HELP);

  withPaging(command.command('list', { isDefault: true }))
    .description('List who has spent in this window, most first (the default)')
    .option('--configured', 'list the plans of the file and of admins instead, whether they have spent or not')
    .action(remoteAction(listPlans));

  planCommand('show', 'Show a plan and what it has left').action(
    remoteAction(async (relay, plan: string) =>
      planOutcome(await relay.send('GET', ['plans', await planIdOf(relay, plan)])),
    ),
  );

  withRange(withPaging(command.command('history')))
    .description('List the latest charges, of one plan or of all')
    .argument('[plan]', PLAN_ARGUMENT_HELP)
    .option('--sender <address>', "only this sender's charges, whichever plan paid them")
    .action(remoteAction(history));

  withPlanOptions(command.command('create'), { tierNeeded: true })
    .description('Make a plan')
    .option('--id <id>', 'its id (default: a random one)')
    .action(
      remoteAction(async (relay, fields: Fields) =>
        savedPlanOutcome(await relay.send('POST', ['plans'], { body: requestBody(fields) })),
      ),
    );

  withPlanOptions(planCommand('set', 'Change a plan, which keeps what it has spent; "" clears an option'), {
    tierNeeded: false,
  }).action(remoteAction((relay, plan: string, fields: Fields) => updatePlan(relay, plan, requestBody(fields))));

  planCommand(
    'deactivate',
    "Suspend a plan, so its users become general users; on a general user's own plan, block that user",
  ).action(remoteAction((relay, plan: string) => updatePlan(relay, plan, { active: false })));

  planCommand('activate', 'Undo deactivate').action(remoteAction(activate));

  planCommand('delete', 'Delete a plan that an admin made or changed').action(
    remoteAction(async (relay, plan: string) => {
      const answer = await relay.send<{ id: string }>('DELETE', ['plans', await planIdOf(relay, plan)]);
      return { answer, lines: [`Deleted the plan ${answer.id}.`] };
    }),
  );
}
