/** Where a port's rules send a frame. */

import { ACTION } from "../../../../protocol/switch/rules.ts";
import { receiveQueues } from "../receive-queues.ts";
import { type Rule, rules } from "../rules.ts";
import { type Vsi, vsis } from "../vsis.ts";
import { ETHERTYPE } from "./frame.ts";
import { hitsFor, isInVlan, ownsSource, type Passage } from "./matching.ts";

export interface Route {
  readonly vsis: readonly Vsi[];
  /** For a frame from a VSI. */
  readonly toPort: boolean;
  /** By its number in the function, if a rule names one. */
  readonly queue?: number;
}

/** A VSI whose frames are checked may use only the addresses and VLANs that it has filters for. */
export function isSpoofed(passage: Passage, from: Vsi): boolean {
  const { checksSource, prunesSent } = from.settings;
  return (checksSource === 1 && !ownsSource(passage, from)) ||
    (prunesSent === 1 && !isInVlan(passage, from));
}

/** The actions that decide, and the mirrors, which only add copies. */
function actionsFor(passage: Passage): Record<"deciding" | "mirrors", Rule["action"][]> {
  const mirrors = [];
  for (const hits of hitsFor(passage)) {
    const actions = hits.map(({ action }) => action);
    mirrors.push(...actions.filter(({ kind }) => kind === ACTION.MIRROR));
    const deciding = actions.filter(({ kind, isValid }) =>
      kind === ACTION.TO_QUEUE || (kind === ACTION.FORWARD && isValid)
    );
    if (deciding.length > 0) return { deciding, mirrors };
  }
  return { deciding: [], mirrors };
}

export function lookUp(passage: Passage): Route {
  const { card, pf, frame, from } = passage;
  const { deciding, mirrors } = actionsFor(passage);
  const table = card.use(rules);
  const { all } = card.use(vsis);
  if (deciding.some(({ kind, drops }) => kind === ACTION.FORWARD && drops)) {
    return { vsis: [], toPort: false };
  }
  const toPort = deciding.length === 0 || deciding.some(({ toPort }) => toPort);
  const local = deciding.filter(({ toLocal }) =>
    !from || (toLocal && from.settings.allowsLoopback)
  );
  const queue = local.find(({ kind }) => kind === ACTION.TO_QUEUE)?.queue;
  if (queue !== undefined) {
    const owns = (vsi: Vsi): boolean =>
      vsi.pf === pf &&
      card.use(receiveQueues).ofVsi(vsi, queue - vsi.settings.firstQueue) !== undefined;
    return { vsis: [...all.values()].filter(owns).slice(0, 1), toPort, queue };
  }

  const found = new Set<Vsi | undefined>();
  for (const action of [...local, ...mirrors]) {
    for (const number of table.targets(pf, action) ?? []) found.add(all.get(number));
  }
  if (!from && frame.ethertype === ETHERTYPE.LLDP) {
    for (const vsi of all.values()) if (table.lldpListeners.has(vsi)) found.add(vsi);
  }
  const takes = (vsi?: Vsi): vsi is Vsi =>
    vsi?.pf === pf && (vsi !== from || vsi.settings.hearsItself === 1) &&
    (!vsi.settings.prunesReceived || isInVlan(passage, vsi));
  return { vsis: [...found].filter(takes), toPort };
}
