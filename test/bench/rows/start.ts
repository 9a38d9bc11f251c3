import { setTimeout as sleep } from 'node:timers/promises';
import { inTurn, medianOf, show, verdict } from '../figures.js';
import { sendRound } from './sends.js';

/** V8 gives back what start-up used once the process has been quiet for a while. */
const IDLE_MS = 40_000;

export const startRows = {
  async start(stage) {
    const starts = await inTurn(stage.rounds, () => stage.withRelay({}, (relay) => relay));
    const ms = medianOf(starts, 'startMs');
    return `${show(ms)} ms until live, ${verdict(ms, 700, ' ms')}; ${show(medianOf(starts, 'readyMs'))} ms until ready`;
  },

  idle: (stage) =>
    stage.withRelay({}, async (relay) => {
      const atStart = relay.residentMb();
      await sleep(IDLE_MS);
      const before = relay.residentMb();
      await sendRound(stage, relay, { senders: 1, each: 1 });
      await sleep(IDLE_MS);
      return [
        `${show(before)} MB (${show(atStart)} just after the start)`,
        `${show(relay.residentMb())} MB after a send`,
        verdict(relay.residentMb(), 107, ' MB'),
      ].join('; ');
    }),
};
