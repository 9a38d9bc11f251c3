/** Turns a request that the devnet's mirror has logged, such as `GET /api/v1/blocks/7?a=b`, into `blocks/{id}`. */
export const routeOf = (request) =>
  request
    .replace(/^.*?\/api\/v1\/|\?.*$/g, '')
    .split('/')
    .map((segment) => (/^\d/.test(segment) ? '{id}' : segment))
    .join('/');

/** A pattern for the devnet's fault injection, which matches the requests for this route and no others. */
export const patternOf = (route) => new RegExp(`/api/v1/${route.replace('{id}', '\\d[^/?]*')}(\\?|$)`);
