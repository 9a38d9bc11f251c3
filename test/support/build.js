/** Relays in processes of their own run the build, since that is what operators run. */
export async function mochaGlobalSetup() {
  await import('../../esbuild.config.js');
}
