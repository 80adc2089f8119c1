/** Numbers and lists in a sentence. */

const MAX_NAMED = 3;

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function listed(items: readonly string[]): string {
  const more = items.length - MAX_NAMED;
  const all = more > 0 ? [...items.slice(0, MAX_NAMED), `${more} more`] : items;
  return all.length < 2 ? all.join("") : `${all.slice(0, -1).join(", ")} and ${all.at(-1)}`;
}
