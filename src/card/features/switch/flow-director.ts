/** Flow director's filters. Which fields make a flow is for the driver to say, in the package's tables. */

import { NO_BYTES } from "../../../base/bytes.ts";
import { CAP } from "../../../protocol/firmware.ts";
import {
  type FILTER_DESCRIPTOR,
  FILTER_REPORT,
  FILTER_REPORT_FORMAT,
  FLOW_COUNT,
  FLOW_FILTERS,
  REPORT,
} from "../../../protocol/switch/flow-director.ts";
import { FLEXIBLE_DESCRIPTOR } from "../../../protocol/switch/packets.ts";
import { FIELD_CHOICE, FIELD_REGISTER } from "../../../protocol/switch/profiles.ts";
import { CARD_VSIS } from "../../../protocol/switch/vsi.ts";
import type { Feature, Services } from "../../feature.ts";
import { counters } from "./counters.ts";
import type { Frame } from "./packets/frame.ts";
import { profileFor } from "./profiles.ts";
import { receiveQueues } from "./receive-queues.ts";
import { type Vsi, vsis } from "./vsis.ts";

export type Filter = ReturnType<typeof FILTER_DESCRIPTOR.decode>;

class FlowDirector {
  readonly #card: Services;
  /** By flow. They go with their VSI. */
  readonly #filters = new WeakMap<Vsi, Map<string, Filter>>();

  constructor(card: Services) {
    this.#card = card;
  }

  /** Adds or removes the filter for a dummy packet's flow, and reports to the VSI that sent it. */
  program(sender: Vsi, filter: Filter, dummy: Frame): void {
    if (sender.vf !== undefined) return;
    const failure = this.#change(sender.pf, filter, dummy);
    const outcome = failure ? "refused" : filter.removes ? "removed" : "added";
    const text = `PF ${sender.pf}: flow filter for VSI ${filter.vsi} ${outcome}`;
    this.#card.log.write("parser", failure ? "warning" : "normal", text);
    if (filter.report !== REPORT.ALWAYS && !(failure && filter.report === REPORT.FAILURE)) return;
    const status = FILTER_REPORT.DONE | (filter.removes ? FILTER_REPORT.REMOVAL : 0) | failure;
    const queues = this.#card.use(receiveQueues);
    const queue = queues.ofVsi(sender, sender.settings.reportQueue);
    const describe = (): Uint8Array =>
      FLEXIBLE_DESCRIPTOR.encode({ format: FILTER_REPORT_FORMAT, status });
    if (queue) queues.post(sender, queue, { bytes: NO_BYTES, describe });
  }

  match(vsi: Vsi, frame: Frame): Filter | undefined {
    const filters = this.#filters.get(vsi);
    if (!filters?.size || !vsi.settings.hasFlowDirector) return undefined;
    const filter = filters.get(this.#flowOf(vsi, frame, { swapped: false }) ?? "");
    if (filter?.counts) this.#card.use(counters).add("fdir_sb_match.nic", filter.counter);
    return filter;
  }

  /** The filters of one VSI, or of all. A VSI uses up its guaranteed ones first. */
  used(only?: number): { guaranteed: number; shared: number } {
    let [guaranteed, shared] = [0, 0];
    for (const vsi of this.#card.use(vsis).all.values()) {
      if (only !== undefined && vsi.number !== only) continue;
      const count = this.#filters.get(vsi)?.size ?? 0;
      guaranteed += Math.min(count, vsi.settings.guaranteedFilters);
      shared += Math.max(0, count - vsi.settings.guaranteedFilters);
    }
    return { guaranteed, shared };
  }

  /** Returns the bit of the report that tells why it failed, or 0. */
  #change(pf: number, filter: Filter, dummy: Frame): number {
    const vsi = this.#card.use(vsis).of(pf, filter.vsi);
    const flow = vsi && this.#flowOf(vsi, dummy, { swapped: true });
    if (!vsi || !flow) return FILTER_REPORT.NO_PROFILE;
    const filters = this.#filters.get(vsi) ?? new Map<string, Filter>();
    this.#filters.set(vsi, filters);
    if (filter.removes) return filters.delete(flow) ? 0 : FILTER_REPORT.FAILED;
    const { guaranteed, shared } = this.used();
    const hasRoom = filters.size < vsi.settings.guaranteedFilters
      ? guaranteed < FLOW_FILTERS.guaranteed
      : shared < FLOW_FILTERS.shared;
    if (!hasRoom && !filters.has(flow)) return FILTER_REPORT.FAILED;
    filters.set(flow, filter);
    return 0;
  }

  /** The profile and the words that it picks out. `swapped` exchanges sources and destinations. */
  #flowOf(vsi: Vsi, frame: Frame, { swapped }: { swapped: boolean }): string | undefined {
    const profile = profileFor(this.#card, { stage: "filter", vsi, frame });
    if (!profile) return undefined;
    const { GLQF_FDINSET, GLQF_FDSWAP } = FIELD_REGISTER;
    const words = profile.places.filter((place) => profile.choice(GLQF_FDINSET, place)).map((
      place,
    ) =>
      profile.word(place, swapped ? profile.choice(GLQF_FDSWAP, place) & FIELD_CHOICE.INDEX : place)
    );
    return words.includes(undefined) ? undefined : [profile.id, ...words].join();
  }
}

function packed({ guaranteed, shared }: { guaranteed: number; shared: number }): number {
  return shared << 16 | guaranteed;
}

export const flowDirector: Feature<FlowDirector> = {
  create: (card) => new FlowDirector(card),
  capabilities: () => [
    { id: CAP.FLOW_DIRECTOR, number: FLOW_FILTERS.guaranteed + FLOW_FILTERS.shared },
  ],
  registers: [
    { at: FLOW_COUNT.GLQF_FD_SIZE, read: () => packed(FLOW_FILTERS) },
    { at: FLOW_COUNT.GLQF_FD_CNT, read: (state) => packed(state.used()) },
    {
      at: FLOW_COUNT.VSIQF_FD_CNT,
      count: CARD_VSIS,
      read: (state, { index }) => packed(state.used(index)),
    },
  ],
};
