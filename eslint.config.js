import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import { importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import ts from 'typescript-eslint';

// A part of src imports only from later rows.
const rows = [
  ['cli'],
  ['index.ts'],
  ['start-relay.ts'],
  ['dev'],
  ['relay.ts'],
  ['wiring'],
  ['server', 'admin'],
  ['methods'],
  ['simulate'],
  ['transactions'],
  ['budget', 'traffic', 'chain'],
  ['usage'],
  ['hedera', 'cache'],
  ['rpc', 'config', 'telemetry'],
  ['scheduling', 'values'],
  ['devnet'],
  ['remote-state'],
  ['engine'],
];

const zones = rows
  .flatMap((row, index) =>
    row.map((part) => {
      const forbidden = rows.slice(0, index + 1).flat();
      if (!['cli', 'index.ts', 'start-relay.ts', 'dev'].includes(part)) forbidden.push('devnet');
      // The relay must not use the engine, or the devnet would no longer be an independent check on the relay.
      // Simulation is the exception. Its results are never used to send a transaction or to build a real block.
      if (!['dev', 'simulate', 'devnet', 'remote-state'].includes(part)) forbidden.push('engine', 'remote-state');
      return {
        target: `src/${part}`,
        from: [...new Set(forbidden)].filter((other) => other !== part).map((other) => `src/${other}`),
        message: 'See the layers in docs/architecture.md.',
      };
    }),
  )
  .filter(({ from }) => from.length > 0);

export default defineConfig(
  { ignores: ['dist', 'coverage', '**/node_modules'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts', '.tsx'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts', '.tsx'] },
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      'import-x/no-cycle': ['error', { ignoreExternal: true, includeTypes: true }],
      'import-x/no-restricted-paths': ['error', { zones }],
      'max-lines': ['error', 400],
      'no-console': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    ignores: ['src/cli/**'],
    rules: {
      'no-restricted-properties': ['error', { object: 'process', property: 'env', message: 'Pass settings in.' }],
    },
  },
  {
    files: ['src/engine/**/*.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ group: ['node:*', '!node:crypto'], message: 'The engine does no I/O, and sets no timers.' }] },
      ],
    },
  },
  {
    files: ['test/**/*.ts'],
    extends: [ts.configs.recommended],
    languageOptions: { globals: globals.mocha },
  },
);
