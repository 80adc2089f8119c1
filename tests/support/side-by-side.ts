/** Steps of one test that each take a core. */

/** Runs `fn` on each item as a step of that name. Words after `--` choose among them. */
export async function sideBySide(t, items, fn) {
  const waiting = items.filter(({ name }) =>
    Deno.args.length === 0 || Deno.args.some((word) => name.includes(word))
  );
  const unchecked = { sanitizeOps: false, sanitizeResources: false, sanitizeExit: false };
  await Promise.all(Array.from({ length: navigator.hardwareConcurrency }, async () => {
    while (waiting.length > 0) {
      const item = waiting.shift();
      await t.step({ name: item.name, fn: () => fn(item), ...unchecked });
    }
  }));
}
