// This folder generates the OpenRPC document served at /openrpc. Parameter schemas come from the method declarations.
// Result schemas are written out in `results.ts`, using the shared components in `result-shapes.ts`.

import * as z from 'zod';
import { version } from '../../config/version.js';
import type { Method } from '../method.js';
import { COMPONENTS } from './result-shapes.js';
import { RESULTS } from './results.js';

interface MethodDescription {
  name: string;
  summary: string;
  paramStructure: 'by-position';
  params: { name: string; required: boolean; schema: object }[];
  result: { name: string; schema: object };
}

export interface OpenRpcDocument {
  openrpc: string;
  info: { title: string; description: string; version: string };
  methods: MethodDescription[];
  components: { schemas: object };
}

function describe({ name, summary, params }: Method): MethodDescription {
  return {
    name,
    summary,
    paramStructure: 'by-position',
    params: Object.entries(params).map(([name, schema]) => ({
      name,
      required: !z.safeParse(schema, undefined).success,
      schema: {
        ...z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' }),
        $schema: undefined,
      },
    })),
    result: { name: 'result', schema: RESULTS[name] ?? {} },
  };
}

/**
 * Builds the OpenRPC document, sorted by method name. Parameters are described by the same schemas that validate them.
 */
export function openRpcDocument(methods: Iterable<Method>): OpenRpcDocument {
  return {
    openrpc: '1.2.6',
    info: { title: 'hbar-relay', description: 'Ethereum JSON-RPC for Hedera.', version },
    methods: [...methods].map(describe).sort((a, b) => (a.name < b.name ? -1 : 1)),
    components: { schemas: COMPONENTS },
  };
}
