import { pino, type LevelWithSilent, type Logger } from 'pino';

const MAX_CAUSES = 4;

/**
 * Logs only an error's standard fields. Libraries attach the failed request to their errors, which can leak
 * credentials: ioredis, for example, attaches the arguments of AUTH.
 */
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

/**
 * Escapes the control characters that JSON allows unescaped. A terminal would act on them, and some log collectors
 * treat them as line breaks.
 */
const escapeControls = (line: string): string =>
  line.replace(/[\u007f-\u009f\u2028\u2029]/g, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);

export async function createLogger(options: { level: LevelWithSilent; pretty?: boolean }): Promise<Logger> {
  const { level, pretty = process.stdout.isTTY } = options;
  // Pretty output still prints fields and errors as JSON, so that a line break in a caller's input cannot forge a log
  // line.
  const format = pretty
    ? (await import('pino-pretty')).prettyFactory({ ignore: 'pid,hostname', singleLine: true, errorLikeObjectKeys: [] })
    : (line: string): string => line;
  const streamWrite = (line: string): string => escapeControls(format(line));
  return pino({ level, serializers: { err: serializeError }, hooks: { streamWrite } });
}
