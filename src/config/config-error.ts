/** What an operator wrote cannot be used. Each problem names its setting, or its file and place. */
export class ConfigError extends Error {
  constructor(readonly problems: readonly string[]) {
    super(problems.join('\n'));
    this.name = 'ConfigError';
  }
}
