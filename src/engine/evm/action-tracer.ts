import type { EVMResult, Message } from '@ethereumjs/evm';
import type { Address } from '@ethereumjs/util';
import type { Action, Party } from '../execution.js';
import { type DraftStateManager, refOf } from './draft-state-manager.js';
import { haltOf } from './halt.js';
import type { HederaEvm } from './hedera-evm.js';
import { HiddenRevert } from './hidden-revert.js';

/** Is told when each call frame starts and ends. `logCount` includes the logs of the frame's inner calls. */
export interface FrameListener {
  onEnter(action: Action): void;
  onLeave(action: Action, logCount: number): void;
}

/** Records each EVM call frame as an `Action`, in the order in which the frames start. */
export class ActionTracer {
  listener?: FrameListener;
  #actions: Action[] = [];
  #open: Action[] = [];
  #targets: (Address | undefined)[] = [];

  constructor(
    private readonly evm: HederaEvm,
    private readonly accounts: DraftStateManager,
  ) {
    evm.events.on('beforeMessage', (message) => this.#enter(message));
    evm.events.on('afterMessage', (result) => this.#leave(result));
  }

  /** Starts a new trace. Returns an empty array, to which actions are appended as the EVM runs. */
  start(): Action[] {
    this.#open = [];
    this.#targets = [];
    return (this.#actions = []);
  }

  #enter(message: Message): void {
    const target = message.to && message.codeAddress;
    const action: Action = {
      depth: message.depth,
      operation: operationOf(message),
      type: this.#typeOf(target),
      caller: this.#party(message.delegatecall ? message.to : message.caller) ?? { num: 0, isContract: false },
      target: target?.toString(),
      gas: message.gasLimit,
      gasUsed: 0n,
      value: message.delegatecall ? 0n : message.value,
      // Copy an inner call's input: it points into the caller's memory, which the caller may overwrite later.
      input: message.depth === 0 ? message.data : Uint8Array.from(message.data),
      output: new Uint8Array(),
      outcome: 'OUTPUT',
    };
    this.#actions.push(action);
    this.#open.push(action);
    this.#targets.push(target);
    this.listener?.onEnter(action);
  }

  #leave({ createdAddress, execResult }: EVMResult): void {
    const action = this.#open.pop();
    if (!action) return;
    const { exceptionError } = execResult;
    const halt = haltOf(exceptionError);
    action.recipient = this.#party(this.#targets.pop() ?? (exceptionError ? undefined : createdAddress));
    action.gasUsed = execResult.executionGasUsed;
    const output = exceptionError instanceof HiddenRevert ? exceptionError.data : execResult.returnValue;
    action.output = halt ? Buffer.from(halt.reason) : Uint8Array.from(output);
    if (exceptionError) action.outcome = halt ? 'ERROR' : 'REVERT_REASON';
    this.listener?.onLeave(action, execResult.logs?.length ?? 0);
  }

  #typeOf(target: Address | undefined): Action['type'] {
    if (!target) return 'CREATE';
    if (this.evm.getPrecompile(target)) return 'PRECOMPILE';
    return this.evm.isSystemContract(target) ? 'SYSTEM' : 'CALL';
  }

  #party(address: Address | undefined): Party | undefined {
    if (!address) return undefined;
    const account = this.accounts.find(address);
    if (account?.contract) return { num: account.num, isContract: true };
    const builtIn =
      this.evm.getPrecompile(address) ?? (this.evm.isSystemContract(address) || this.accounts.hasFacade(address));
    // A simulation can move a precompile to an address that is not a number.
    const ref = refOf(address);
    return builtIn && typeof ref === 'number'
      ? { num: ref, isContract: true }
      : account && { num: account.num, isContract: false };
  }
}

function operationOf(message: Message): Action['operation'] {
  if (!message.to) return message.salt ? 'CREATE2' : 'CREATE';
  if (message.delegatecall) return 'DELEGATECALL';
  if (message._codeAddress) return 'CALLCODE';
  // The EVM library does not tell a STATICCALL from a plain CALL made during a STATICCALL, so report both as
  // STATICCALL.
  return message.isStatic ? 'STATICCALL' : 'CALL';
}
