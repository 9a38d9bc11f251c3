import { methodNotFound } from '../rpc/errors.js';
import { JsonText } from '../rpc/json-text.js';
import type { AnswerCache } from './answer-cache.js';
import type { CallContext, Method } from './method.js';
import { readArguments } from './read-arguments.js';

/** How one method calls another. The call passes no limit or hook, since the outer one has. */
export type RunByName = (name: string, params: unknown[], call: CallContext) => Promise<JsonText>;

/** Every method that this relay serves, and the way to run one. */
export class MethodTable {
  #methods: ReadonlyMap<string, Method>;

  constructor(
    methods: Method[],
    private answers: AnswerCache,
  ) {
    this.#methods = new Map(methods.map((method) => [method.name, method]));
  }

  /** Takes other handlers and another cache for the same names. */
  replace(methods: Method[], answers: AnswerCache): void {
    this.#methods = new Map(methods.map((method) => [method.name, method]));
    this.answers = answers;
  }

  /** The methods of these namespaces, by name. `*` is all of them. */
  within(namespaces: readonly string[]): ReadonlyMap<string, Method> {
    const served = (name: string): boolean => namespaces.some((space) => space === '*' || name.startsWith(`${space}_`));
    return new Map([...this.#methods].filter(([name]) => served(name)));
  }

  /** A cached answer comes back without a promise, and before its parameters are checked again. */
  run({ name }: Pick<Method, 'name'>, params: unknown, call: CallContext): JsonText | Promise<JsonText> {
    const method = this.#methods.get(name);
    if (!method) throw methodNotFound(name);
    const { cache } = method;
    if (cache === undefined) return this.#runUncached(method, params, call);

    const key = `${method.name} ${JSON.stringify(params)}`;
    return (
      this.answers.find(key) ??
      this.answers.compute(key, async () => {
        const args = readArguments(method, params);
        const result = await method.handler(args, call);
        return { answer: JsonText.of(result), lifetime: typeof cache === 'string' ? cache : cache(args, result) };
      })
    );
  }

  readonly runByName: RunByName = async (name, params, call) => this.run({ name }, params, call);

  #runUncached(method: Method, params: unknown, call: CallContext): JsonText | Promise<JsonText> {
    const result = method.handler(readArguments(method, params), call);
    return result instanceof Promise ? result.then((value) => JsonText.of(value)) : JsonText.of(result);
  }
}
