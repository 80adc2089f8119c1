/**
 * Functions of the C library, each bound when it is first used. Deno compiles a stub for every
 * function that it binds, which a short-lived program would mostly wait for in vain.
 */
export function lazyLibc<const S extends Deno.ForeignLibraryInterface>(
  definitions: S,
): Deno.DynamicLibrary<S>["symbols"] {
  const unbound = {};
  const symbols = Object.create(unbound);
  for (const [name, definition] of Object.entries(definitions)) {
    Object.defineProperty(unbound, name, {
      get(): unknown {
        const value = Deno.dlopen("libc.so.6", { [name]: definition }).symbols[name];
        Object.defineProperty(symbols, name, { value });
        return value;
      },
    });
  }
  return symbols;
}
