// Takes a third of the time to load that all of undici does, and leaves the process's `fetch` alone.
declare module 'undici/lib/dispatcher/pool.js' {
  export { Pool as default } from 'undici';
}
