/**
 * Thrown when a setting, a file or other input from the operator is invalid. Each entry of `problems` is one message,
 * which names the setting, or the file and the position in it.
 */
export class ConfigError extends Error {
  constructor(readonly problems: readonly string[]) {
    super(problems.join('\n'));
    this.name = 'ConfigError';
  }
}
