// The entry point of a simulation's worker thread.
//
// `network.ts` opens the state that a job starts from, and a `Sandbox` runs calls on it. `simulate-blocks.ts`,
// `trace-call.ts`, `access-list.ts` and `plain-calls.ts` carry out the different kinds of task.

import { parentPort } from 'node:worker_threads';
import { RemoteStateError, RemoteUnavailable } from '../../remote-state/mirror-reader.js';
import { refused, RpcError } from '../../rpc/errors.js';
import { JsonText } from '../../rpc/json-text.js';
import { checkResultSize } from '../limits.js';
import type { Ask, FromWorker, Job, ToWorker } from '../messages.js';
import { createAccessList } from './access-list.js';
import { blockWith } from './call-block.js';
import { openNetwork } from './network.js';
import { estimate, outputOf } from './plain-calls.js';
import { Sandbox } from './sandbox.js';
import { simulateBlocks } from './simulate-blocks.js';
import { flatTraceCall, traceCall } from './trace-call.js';

const send = (message: FromWorker): void => parentPort?.postMessage(message);

/** The current job's questions that the main thread has not answered yet, by id. */
const unanswered = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
let questionCount = 0;

async function resultOf(job: Job, ask: Ask): Promise<unknown> {
  const { task, block } = job;
  const sandbox = new Sandbox(await openNetwork(job, ask), job.callLimits);
  if (task.kind === 'blocks') return simulateBlocks(sandbox, task, block);

  await sandbox.override(task.stateOverrides);
  const callBlock = blockWith(block, task.blockOverrides);
  switch (task.kind) {
    case 'trace':
      return traceCall(sandbox, task.call, callBlock, task.request);
    case 'flatTrace':
      return flatTraceCall(sandbox, task.call, callBlock, task.request);
    case 'accessList':
      return createAccessList(sandbox, task.call, callBlock);
    case 'call':
      return outputOf(sandbox, task.call, callBlock);
    case 'estimate':
      return estimate(sandbox, task.call, callBlock);
  }
}

function reportOf(error: unknown): FromWorker {
  if (error instanceof RemoteUnavailable) return { type: 'unavailable', reason: error.message };
  const refusal = error instanceof RemoteStateError ? refused(error.message) : error;
  if (!(refusal instanceof RpcError)) return { type: 'failure', error };
  return { type: 'refusal', code: refusal.code, message: refusal.message, data: refusal.data };
}

async function run(job: Job): Promise<FromWorker> {
  let isRunning = true;
  const ask: Ask = (question) =>
    new Promise((resolve, reject) => {
      // A job can fail while some of its reads continue. Drop their further questions, which the main thread would
      // count against the next job's caller.
      if (!isRunning) return;
      const id = questionCount++;
      unanswered.set(id, { resolve, reject });
      send({ type: 'question', id, question });
    });
  try {
    const { text } = JsonText.of(await resultOf(job, ask));
    checkResultSize(text.length);
    return { type: 'result', json: text };
  } catch (error) {
    return reportOf(error);
  } finally {
    isRunning = false;
    unanswered.clear();
  }
}

parentPort?.on('message', (message: ToWorker) => {
  if (message.type === 'job') {
    void run(message.job).then(send);
    return;
  }
  const question = unanswered.get(message.id);
  unanswered.delete(message.id);
  if (message.type === 'answer') question?.resolve(message.value);
  else question?.reject(new Error('The main thread could not read the state'));
});
send({ type: 'ready' });
