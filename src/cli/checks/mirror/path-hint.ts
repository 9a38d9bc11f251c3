import type { MirrorAddress } from '../../../config/values/mirror-address.js';

/** Path segments that are often added to a mirror's URL by mistake. Other segments may be secret, so are not shown. */
const STRAY_PATH = /(\/(api|v\d+|rest|docs|blocks|contracts|call))+$/i;

/** If the URL ends in a path that looks like a mistake, such as /v1/api, returns advice to remove it from `setting`. */
export function pathHint({ basePath }: MirrorAddress, setting: string): string | undefined {
  const [stray] = STRAY_PATH.exec(basePath.replace(/\/api\/v1\/$/, '')) ?? [];
  return stray && `the relay adds /api/v1 to the path itself, so remove ${stray} from ${setting}`;
}
