import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { limitExceeded, LIMITS } from './limits.js';
import type { Ask } from './messages.js';
import type { WithState } from './state-access.js';

/** Lets simulations read a real network's state, by sending their requests through the relay's mirror client. */
export function mirrorState(mirror: MirrorNodeClient): WithState {
  const tooManyCalls = (): Error => limitExceeded(`the simulation takes more than ${LIMITS.mirrorCalls} mirror calls`);
  return (_blockNumber, meter, job) => {
    const limited = mirror.scoped({ meter }).limited(LIMITS.mirrorCalls, tooManyCalls);
    const read: Ask = async (question) => {
      if (question.kind !== 'mirror') throw new Error(`A mirror cannot answer a question of kind ${question.kind}`);
      return limited.forward(question.path, question.body);
    };
    return job({ read });
  };
}
