// Types for importing undici's Pool on its own. That takes a third as long as loading all of undici, and does not
// affect the process's global `fetch`.
declare module 'undici/lib/dispatcher/pool.js' {
  export { Pool as default } from 'undici';
}
