import * as z from 'zod';
import type { BookEntry } from '../nodes/consensus-node.js';

const endpointSchema = z
  .object({ domain_name: z.string().nullish(), ip_address_v4: z.string().nullish(), port: z.unknown() })
  .transform(({ domain_name: name, ip_address_v4: ip, port }): unknown => ({
    host: ip === '' ? name : (ip ?? name),
    port,
  }))
  .pipe(z.object({ host: z.string().regex(/^[\w.-]+$/), port: z.int().min(1).max(65_535) }));

/**
 * A consensus node's entry in the address book. Node operators write their own entries, so an invalid endpoint is
 * dropped and an invalid entry becomes null, instead of failing the whole page.
 */
export const nodeSchema = z
  .object({
    node_account_id: z.string().regex(/^\d+\.\d+\.\d+$/),
    node_cert_hash: z.string().nullish(),
    service_endpoints: z.array(endpointSchema.nullable().catch(null)),
  })
  .transform((node): BookEntry => ({
    accountId: node.node_account_id,
    endpoints: node.service_endpoints.filter((endpoint) => endpoint !== null),
    certificateHash: (node.node_cert_hash ?? '').toLowerCase().replace(/^0x/, ''),
  }))
  .nullable()
  .catch(null);
