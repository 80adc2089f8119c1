/** A call by address costs some microseconds more. */
const CALLS_BEFORE_STUB = 300;

type Call = (...values: unknown[]) => unknown;

function bind(name: string, definition: Deno.ForeignFunction | Deno.ForeignStatic): unknown {
  return Deno.dlopen("libc.so.6", { [name]: definition }).symbols[name];
}

function callByAddress(name: string, definition: Deno.ForeignFunction): Call {
  const address = bind(definition.name ?? name, { type: "pointer" }) as Deno.PointerObject<never>;
  const pointer = new Deno.UnsafeFnPointer(address, definition);
  return pointer.call.bind(pointer) as Call;
}

/**
 * Functions of the C library. Deno compiles a stub for each function that it binds, which takes most
 * of a millisecond. So each is called by its address at first, and bound only if it is called often.
 */
export function lazyLibc<const S extends Record<string, Deno.ForeignFunction>>(
  definitions: S,
): Deno.DynamicLibrary<S>["symbols"] {
  const unbound: Record<string, Call> = {};
  // V8 makes a fast call only through a property that has never changed.
  const symbols = Object.create(unbound);
  for (const [name, definition] of Object.entries(definitions)) {
    let call: Call | undefined;
    let calls = 0;
    unbound[name] = (...values) => {
      if (++calls === CALLS_BEFORE_STUB) call = symbols[name] = bind(name, definition) as Call;
      return (call ??= callByAddress(name, definition))(...values);
    };
  }
  return symbols;
}
