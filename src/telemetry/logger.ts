import { pino, type LevelWithSilent, type Logger } from 'pino';

const MAX_CAUSES = 4;

/** Libraries hang requests, and so credentials, on their errors: ioredis keeps the arguments of AUTH. */
function serializeError(error: unknown, depth = 0): unknown {
  if (!(error instanceof Error)) return String(error);
  const { name, message, stack, cause, code } = error as NodeJS.ErrnoException;
  return {
    type: name,
    message,
    code,
    stack: depth === 0 ? stack : undefined,
    cause: cause === undefined || depth === MAX_CAUSES ? undefined : serializeError(cause, depth + 1),
  };
}

/** JSON lets these through, but terminals obey them, and some readers of logs end a line there. */
const escapeControls = (line: string): string =>
  line.replace(/[\u007f-\u009f\u2028\u2029]/g, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);

export async function createLogger(options: { level: LevelWithSilent; pretty?: boolean }): Promise<Logger> {
  const { level, pretty = process.stdout.isTTY } = options;
  // Fields stay JSON, errors too, so that a caller's text cannot start a line of its own.
  const format = pretty
    ? (await import('pino-pretty')).prettyFactory({ ignore: 'pid,hostname', singleLine: true, errorLikeObjectKeys: [] })
    : (line: string): string => line;
  const streamWrite = (line: string): string => escapeControls(format(line));
  return pino({ level, serializers: { err: serializeError }, hooks: { streamWrite } });
}
