import { pino } from 'pino';
import { Registry } from 'prom-client';

/** A runtime whose log lines gather in `logs`. TEST_LOGS=1 also prints them. */
export function testRuntime({ clock = Date, level = 'info' } = {}) {
  const logs = [];
  const write = (line) => {
    if (process.env.TEST_LOGS) process.stderr.write(line);
    logs.push(JSON.parse(line));
  };
  return { logger: pino({ level }, { write }), registry: new Registry(), clock, logs };
}
