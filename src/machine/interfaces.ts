/** What the host calls each port. */

export interface InterfaceNames {
  readonly name: string;
  /** `ensNfM`, where the port has another name and no other port has that one. */
  readonly altName?: string;
}

/**
 * Takes the wanted names by card and function. The first to want a name gets it, and a port whose
 * `ensNfM` is wanted by another is named after the next free slot number.
 */
export function nameInterfaces(wanted: readonly (string | undefined)[][]): InterfaceNames[][] {
  const taken = new Set<string>();
  const claim = (name: string | undefined): string | undefined =>
    name === undefined || taken.has(name) ? undefined : (taken.add(name), name);
  const given = wanted.map((names) => names.map(claim));
  let spareSlot = wanted.length;
  return given.map((names, index) => {
    let slot: number | undefined;
    return names.map((own, pf) => {
      const usual = claim(`ens${index + 1}f${pf}`);
      if (own) return usual ? { name: own, altName: usual } : { name: own };
      let name = usual ?? claim(`ens${slot ??= ++spareSlot}f${pf}`);
      while (!name) name = claim(`ens${slot = ++spareSlot}f${pf}`);
      return { name };
    });
  });
}
