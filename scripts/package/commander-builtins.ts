/**
 * What the bundled commander gets for each of Node's modules. To load the real ones takes twice as
 * long as to start Deno, and commander needs them only to print help.
 */

type Listener = (...values: unknown[]) => void;

export class EventEmitter {
  readonly #listeners = new Map<string, Listener[]>();

  on(event: string, listener: Listener): this {
    this.#listeners.set(event, [...this.#listeners.get(event) ?? [], listener]);
    return this;
  }

  emit(event: string, ...values: unknown[]): boolean {
    for (const listener of this.#listeners.get(event) ?? []) listener.apply(this, values);
    return this.#listeners.has(event);
  }

  listenerCount(event: string): number {
    return this.#listeners.get(event)?.length ?? 0;
  }
}

/** The real module, which is loaded when it is first looked into. */
export function lazyModule(name: string): object {
  return new Proxy({}, {
    get: (_, key) => Reflect.get(globalThis.process.getBuiltinModule(name)!, key),
  });
}
