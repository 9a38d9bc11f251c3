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

export async function createLogger(options: { level: LevelWithSilent; pretty?: boolean }): Promise<Logger> {
  const { level, pretty = process.stdout.isTTY } = options;
  const settings = { level, serializers: { err: serializeError } };
  if (!pretty) return pino(settings);
  const { build } = await import('pino-pretty');
  // Fields stay JSON, errors too, so that a caller's text cannot start a line of its own.
  return pino(settings, build({ ignore: 'pid,hostname', singleLine: true, errorLikeObjectKeys: [], sync: true }));
}
