import { InvalidArgumentError } from 'commander';
import type { Format } from '../config/setting.js';

/** Creates a Commander parser from a setting's format, so that options accept the same syntax as settings. */
export function optionParser<T>(format: Format<T>): (text: string) => T {
  return (text) => {
    const result = format.safeParse(text);
    if (result.success) return result.data;
    throw new InvalidArgumentError(`It ${result.error.issues.map(({ message }) => message).join(', and ')}.`);
  };
}
