import { bearer } from '../traffic/relays.js';

export const KEYS = {
  alice: 'the-admin-key-of-alice',
  aliceNext: 'the-next-admin-key-of-alice',
  bob: 'the-admin-key-of-bob',
  vera: 'the-viewer-key-of-vera',
};

export const ADMIN_API_KEYS = [
  `alice:admin:${KEYS.alice}`,
  `alice:admin:${KEYS.aliceNext}`,
  `bob:admin:${KEYS.bob}`,
  `vera:viewer:${KEYS.vera}`,
].join();

/** Returns a function that sends requests to the admin API with this key. */
export const withKey = (client, key) => (method, path, body) =>
  client.http(`/admin${path}`, { method, body, headers: bearer(key) });
