import type { z } from 'zod';
import { schema } from '../schema.js';

const settings = new Map<string, z.ZodType>(Object.entries(schema.shape));

/** Undefined if the relay has no such setting. */
export function settingNamed(name: string): z.ZodType | undefined {
  return settings.get(name);
}
