/** `sim/fail`. The rules outlast every reset. */

import { type Feature, type Services, stateless } from "../feature.ts";

export const faults: Feature<Services> = {
  create: stateless,
  controls: {
    fail: {
      read: ({ functions }, pf) => functions[pf].faults.describe(),
      write: ({ functions }, { pf, text }) => functions[pf].faults.apply(text),
    },
  },
};
