/** Inside a `describe`: gives `own(thing)`, which closes the thing after each test, or with `after` once at the end. */
export function cleanup(hook = afterEach) {
  const owned = [];
  hook(async () => {
    // What is left open after one has failed would keep the test run from ending.
    const errors = [];
    for (const thing of owned.splice(0).reverse()) {
      try {
        await thing.close();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  });
  return (thing) => {
    owned.push(thing);
    return thing;
  };
}
