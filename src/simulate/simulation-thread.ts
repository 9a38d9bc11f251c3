import { AsyncResource } from 'node:async_hooks';
import { Worker } from 'node:worker_threads';
import { RpcError, UnavailableError } from '../rpc/errors.js';
import { JsonText } from '../rpc/json-text.js';
import { outsideCall } from '../scheduling/call-scope.js';
import { limitExceeded } from './limits.js';
import type { Ask, FromWorker, Job, ToWorker } from './messages.js';

function startWorker(heapMib: number): Worker {
  const resourceLimits = { maxOldGenerationSizeMb: heapMib };
  // In the build, this code is in dist/chunks, and the worker's code is in dist/simulate/worker.
  const built = new URL('../simulate/worker/main.js', import.meta.url);
  // Pass no Node.js options, or the worker would load the host program's `--import` and `--require` modules again.
  if (!import.meta.url.endsWith('.ts')) return new Worker(built, { resourceLimits, execArgv: [] });

  // Tests run the TypeScript source through tsx, whose loader a worker has to register for itself on Node.js 20.
  const [tsx, main] = [import.meta.resolve('tsx/esm/api'), built.href].map((url) => JSON.stringify(url));
  const script = `import(${tsx}).then(({ register }) => { register(); return import(${main}); })`;
  return new Worker(script, { resourceLimits, execArgv: [], eval: true });
}

interface RunningJob {
  onMessage(message: FromWorker): void;
  reject(error: Error): void;
}

/** A worker thread that runs one simulation at a time. Stopping the thread is the only way to interrupt the EVM. */
export class SimulationThread {
  /** Resolves when the worker has loaded the engine, or has stopped. */
  readonly loaded: Promise<void>;
  readonly #worker: Worker;
  #job?: RunningJob;
  #stopReason?: Error;

  constructor(heapMib: number) {
    // Start the thread outside the current JSON-RPC call's async context, because later calls reuse the thread.
    this.#worker = outsideCall(() => startWorker(heapMib));
    this.loaded = new Promise((resolve) => this.#worker.once('message', () => resolve()).once('exit', () => resolve()));
    this.#worker.on('message', (message: FromWorker) => this.#job?.onMessage(message));
    this.#worker.on('error', (error: NodeJS.ErrnoException) => {
      const isOutOfMemory = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
      void this.stop(isOutOfMemory ? limitExceeded(`the simulation needs over ${heapMib} MiB of memory`) : error);
    });
    this.#worker.on('exit', () => void this.stop(new UnavailableError('relay', 'its simulation thread has stopped')));
  }

  get isBusy(): boolean {
    return this.#job !== undefined;
  }

  get hasStopped(): boolean {
    return this.#stopReason !== undefined;
  }

  /** Runs a job. `answer` is called for each of the worker's questions, on behalf of the current JSON-RPC call. */
  run(job: Job, answer: Ask): Promise<JsonText> {
    if (this.#stopReason) return Promise.reject(this.#stopReason);
    return new Promise<JsonText>((resolve, reject) => {
      // An error loses its class on the way to the worker. Keep the first one here, so that the client gets the real
      // reason, such as a throttled mirror, if the job then fails.
      let readError: Error | undefined;
      const onMessage = (message: FromWorker): void => {
        switch (message.type) {
          case 'question': {
            const { id } = message;
            answer(message.question).then(
              (value) => this.#send({ type: 'answer', id, value }),
              (error: unknown) => {
                readError ??= error as Error;
                this.#send({ type: 'noAnswer', id });
              },
            );
            break;
          }
          case 'result':
            resolve(new JsonText(message.json));
            break;
          case 'refusal':
            reject(readError ?? new RpcError(message.code, message.message, { data: message.data }));
            break;
          case 'unavailable':
            reject(readError ?? new UnavailableError('mirror node', message.reason));
            break;
          case 'failure':
            reject(readError ?? new Error('A simulation failed', { cause: message.error }));
            break;
        }
      };
      // The mirror client queues requests by caller, and reads the caller from the async context. A worker's events run
      // outside that context, so bind the handler to it.
      this.#job = { onMessage: AsyncResource.bind(onMessage), reject };
      this.#send({ type: 'job', job });
    }).finally(() => (this.#job = undefined));
  }

  /** Ends the thread. A job that is running fails with `reason`. */
  async stop(reason: Error): Promise<void> {
    this.#stopReason ??= reason;
    this.#job?.reject(this.#stopReason);
    await this.#worker.terminate();
  }

  #send(message: ToWorker): void {
    this.#worker.postMessage(message);
  }
}
