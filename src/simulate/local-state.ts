// On the development node, the state is in the main thread's memory, and a simulation's worker asks for each value that
// it needs. This file has both ends of that exchange.

import type { Account } from '../engine/state/account.js';
import type { State } from '../engine/state/state.js';
import { NotLoaded, type StateSource, whenLoaded } from '../engine/state/state-source.js';
import type { RowKey, Rows } from '../engine/state/rows.js';
import { fromPlain, type PlainAccount, toPlain } from '../remote-state/plain-account.js';
import type { Ask, Question } from './messages.js';

/** Returns the function with which the main thread answers a worker's questions about `state` as of `time`. */
export function answersAbout(state: State, time: bigint): Ask {
  return (question) =>
    whenLoaded(() => {
      switch (question.kind) {
        case 'account': {
          const account = state.account(question.ref, time);
          return account && toPlain(account);
        }
        case 'slot':
          return state.slot(question.contract, question.slot, time);
        case 'row':
          return state.tables.row(question.key, time);
        case 'group':
          return state.tables.group(question.table, question.group, time);
        default:
          throw new Error(`The local state cannot answer a question of kind ${question.kind}`);
      }
    });
}

/** The worker's view of the development node's state. */
export class LocalSource implements StateSource {
  readonly #answers = new Map<string, unknown>();

  constructor(
    readonly time: bigint,
    private readonly ask: Ask,
  ) {}

  account(ref: Parameters<StateSource['account']>[0]): Account | undefined {
    return this.#read({ kind: 'account', ref }, (answer) => answer && fromPlain(answer as PlainAccount)) as
      Account | undefined;
  }

  slot(contract: number, slot: string): string | undefined {
    return this.#read({ kind: 'slot', contract, slot }) as string | undefined;
  }

  row<T extends keyof Rows>({ table, group, id }: RowKey<T>): Rows[T] | undefined {
    return this.#read({ kind: 'row', key: { table, group, id } }) as Rows[T] | undefined;
  }

  group<T extends keyof Rows>(table: T, group: number): ReadonlyMap<string, Rows[T]> {
    return this.#read({ kind: 'group', table, group }) as Map<string, Rows[T]>;
  }

  blockHash(number: number): string {
    return this.#read({ kind: 'blockHash', number }) as string;
  }

  #read(question: Question, decode = (answer: unknown) => answer): unknown {
    const key = JSON.stringify(question);
    if (this.#answers.has(key)) return this.#answers.get(key);
    throw new NotLoaded(async () => void this.#answers.set(key, decode(await this.ask(question))));
  }
}
