import type { Mirror } from '../mirror.js';
import type { ServiceName } from './services.js';

/** Whether one part of one mirror works. */
export interface ServiceStatus {
  /** The mirror's name, as in `MirrorStatus`. */
  origin: string;
  /** `importer` is the part that reads new blocks from the network. It is listed only for a public network. */
  service: ServiceName | 'rest' | 'importer';
  /** Why the relay cannot use the service. Null if the service works. */
  problem: string | null;
}

function restProblem(mirror: Mirror): string | undefined {
  if (mirror.healthy) return undefined;
  if (mirror.network === 'other') return 'it follows another network';
  if (mirror.health.lagging) return 'it lags behind the other mirrors';
  return mirror.health.failure ?? mirror.checkFailure?.reason ?? 'it has not answered yet';
}

/** Lists a mirror's services. While the mirror's REST API is out of service, its other services count as out too. */
export function serviceStatusOf(mirror: Mirror, isPublicNetwork: boolean): ServiceStatus[] {
  const problems = new Map<ServiceStatus['service'], string | undefined>();
  if (mirror.role === 'rest') {
    problems.set('rest', restProblem(mirror));
    if (isPublicNetwork) {
      const age = `its newest block is ${Math.round((mirror.lagMs ?? 0) / 1000)} s old`;
      problems.set('importer', mirror.health.stalled ? age : undefined);
    }
  }
  for (const [name, { problem }] of mirror.services) problems.set(name, problem);
  return [...problems].map(([service, problem]) => ({
    origin: mirror.name,
    service,
    problem: problem ?? problems.get('rest') ?? null,
  }));
}
