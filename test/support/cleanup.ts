/** Inside a `describe`: gives `own(thing)`, which closes the thing after each test, or with `after` once at the end. */
export function cleanup(hook = afterEach) {
  const owned = [];
  hook(async () => {
    for (const thing of owned.splice(0).reverse()) await thing.close();
  });
  return (thing) => {
    owned.push(thing);
    return thing;
  };
}
