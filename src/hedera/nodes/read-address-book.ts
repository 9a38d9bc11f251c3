import { Registry } from 'prom-client';
import * as z from 'zod';
import type { Config } from '../../config/load-config.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Runtime } from '../../telemetry/runtime.js';
import { MirrorPool } from '../mirror/mirror-pool.js';
import { MirrorReader } from '../mirror/mirror-reader.js';
import type { MirrorTransport } from '../mirror/transport.js';
import type { BookEntry } from './consensus-node.js';

/** The route gives at most 25 nodes a page. */
const PAGE_SIZE = 25;
const MAX_PAGES = 40;

const endpointSchema = z
  .object({ domain_name: z.string().nullish(), ip_address_v4: z.string().nullish(), port: z.unknown() })
  .transform(({ domain_name: name, ip_address_v4: ip, port }): unknown => ({
    host: ip === '' ? name : (ip ?? name),
    port,
  }))
  .pipe(z.object({ host: z.string().regex(/^[\w.-]+$/), port: z.int().min(1).max(65_535) }));

/** A node's operator writes its entry, so what cannot be read is left out, and spoils nothing else. */
const entrySchema = z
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

async function readPages(transport: MirrorTransport): Promise<BookEntry[]> {
  const endpoint = { route: 'network/nodes', query: { limit: PAGE_SIZE } };
  const book = new Map<string, BookEntry>();
  let pages = 0;
  for await (const page of new MirrorReader(transport).pages(endpoint, { member: 'nodes', item: entrySchema })) {
    if (++pages > MAX_PAGES) throw new UnavailableError('mirror node', `it lists over ${MAX_PAGES} pages of nodes`);
    for (const entry of page) if (entry) book.set(entry.accountId, entry);
  }
  return [...book.values()];
}

/** The whole address book, from one of the configured mirrors, over connections that last for this one read. */
export async function readAddressBook(config: Config, runtime: Runtime, signal: AbortSignal): Promise<BookEntry[]> {
  // The relay's own pool already logs and measures the mirrors' health.
  const quiet = { ...runtime, registry: new Registry(), logger: runtime.logger.child({}, { level: 'silent' }) };
  const pool = new MirrorPool({ ...config, MIRROR_NODE_URL_WEB3: [] }, quiet);
  const close = (): void => void pool.close();
  signal.addEventListener('abort', close);
  try {
    return await readPages(pool.pinned());
  } finally {
    signal.removeEventListener('abort', close);
    await pool.close();
  }
}
