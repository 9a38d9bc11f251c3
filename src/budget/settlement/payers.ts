import { InFlight } from '../../cache/in-flight.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';

interface Payer {
  address?: string;
  balanceTinybars?: bigint;
  readAtMs: number;
}

const BALANCE_REUSE_MS = 10_000;

/** Looks up and caches the addresses and balances of the accounts that pay fees: the operator and the paymasters. */
export class Payers {
  readonly #known = new Map<string, Payer>();
  readonly #inFlight = new InFlight<Payer>();

  constructor(
    /** The payers' account ids, with the operator first. */
    readonly accountIds: [string, ...string[]],
    private readonly mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {}

  /** The operator's EVM address. Undefined until the account has been read from the mirror. */
  get operatorAddress(): string | undefined {
    return this.#known.get(this.accountIds[0])?.address;
  }

  /** Loads the operator's account. Throws if the mirror does not have it. */
  async findOperator(): Promise<void> {
    await this.addressOf(this.accountIds[0]);
  }

  async addressOf(accountId: string): Promise<string | undefined> {
    return (this.#known.get(accountId) ?? (await this.#read(accountId))).address;
  }

  async balanceOf(accountId: string): Promise<bigint | undefined> {
    const known = this.#known.get(accountId);
    const fresh = known && this.clock.now() - known.readAtMs < BALANCE_REUSE_MS;
    return (fresh ? known : await this.#read(accountId)).balanceTinybars;
  }

  #read(accountId: string): Promise<Payer> {
    return this.#inFlight.share(accountId, async () => {
      const account = await this.mirror.account(accountId);
      if (!account) throw new UnavailableError('mirror node', `it does not know the account ${accountId}`);
      const balanceTinybars = account.balance?.balance ?? undefined;
      const payer = { address: account.evm_address ?? undefined, balanceTinybars, readAtMs: this.clock.now() };
      this.#known.set(accountId, payer);
      return payer;
    });
  }
}
