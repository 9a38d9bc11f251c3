import { InvalidArgumentError } from 'commander';
import type { Format } from '../config/setting.js';

/** Reads an option or argument as a setting of that format is read. */
export function optionIn<T>(format: Format<T>): (text: string) => T {
  return (text) => {
    const result = format.safeParse(text);
    if (result.success) return result.data;
    throw new InvalidArgumentError(`It ${result.error.issues.map(({ message }) => message).join(', and ')}.`);
  };
}
