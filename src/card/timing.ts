/** How long a card takes. The figures are our own estimates; none was measured on hardware. */

const MS = 1000;

export const DURATION_US = {
  readSector: 1.5 * MS,
  writeSector: 8 * MS,
  eraseSector: 2.5 * MS,
  switchBanks: 200 * MS,
  pfr: 20 * MS,
  corer: 300 * MS,
  globr: 500 * MS,
  empr: 1500 * MS,
  power: 2000 * MS,
} as const;
