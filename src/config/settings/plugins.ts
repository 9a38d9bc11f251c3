import * as z from 'zod';
import { format, list, readJson, text } from '../values/formats.js';
import { setting } from '../setting.js';

const entry = z.union([
  z.string().transform((module) => ({ module, options: {} })),
  z.strictObject({ module: z.string(), options: z.unknown().default({}) }),
]);

const plugins = format(
  'a list of modules, such as ./a.js,./b.js or [{"module":"./a.js","options":{}}]',
  (value) => z.array(entry).safeParse(value.startsWith('[') ? readJson(value) : list(text).safeParse(value).data).data,
);

export const pluginSettings = {
  title: 'Plugins',
  shape: {
    RELAY_PLUGINS: setting(plugins, {
      default: '[]',
      // Display only the module names, because a plugin's options may contain credentials.
      secret: (value) => (plugins.safeParse(value).data ?? []).map(({ module }) => module).join(','),
      description: 'ES modules that extend the relay, in order: ./a.js,./b.js or [{"module":"./a.js","options":{}}].',
    }),
  },
};
