/** Flow director's filters. Which fields make a flow is for the driver to say, in the package's tables. */

import { getUint, NO_BYTES } from "../../../base/bytes.ts";
import { FIELD, HEADER, TABLE } from "../../../formats/ddp-tables.ts";
import { CAP } from "../../../protocol/firmware.ts";
import {
  FIELD_INDEX_MASK,
  FIELD_REGISTER,
  FIELD_REGISTER_STRIDE,
  type FILTER_DESCRIPTOR,
  FILTER_REPORT,
  FILTER_REPORT_FORMAT,
  FLOW_COUNT,
  FLOW_FILTERS,
  GLQF_FDMASK,
  GLQF_FDMASK_SEL,
  REPORT,
  TCAM_ENTRY,
} from "../../../protocol/switch/flow-director.ts";
import { FLEXIBLE_DESCRIPTOR } from "../../../protocol/switch/packets.ts";
import { RESOURCE_TYPE } from "../../../protocol/switch/setup.ts";
import { CARD_VSIS } from "../../../protocol/switch/vsi.ts";
import type { Feature, Services } from "../../feature.ts";
import { counters } from "./counters.ts";
import type { Frame } from "./packets/frame.ts";
import { pipeline } from "./pipeline.ts";
import { receiveQueues } from "./receive-queues.ts";
import { resources } from "./resources.ts";
import { type Vsi, vsis } from "./vsis.ts";

const MASKS = 32;
const WHOLE_WORD = 0xffff;

export type Filter = ReturnType<typeof FILTER_DESCRIPTOR.decode>;

/** Each bit of a TCAM's key says apart whether it matches a zero and whether a one. */
function tcamMatches(value: number, ifZero: number, ifOne: number, bits: number): boolean {
  return (value & ifOne | ~value & ifZero) === 2 ** bits - 1;
}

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

  #profileOf(vsi: Vsi, { packetType }: Frame): number | undefined {
    const { use } = this.#card;
    const tables = use(pipeline);
    const packetGroup = tables.entry(TABLE.FILTER_PACKET_GROUPS, packetType)?.[0] ?? 0;
    const group = tables.entry(TABLE.FILTER_VSI_GROUPS, vsi.number);
    const vsiGroup = group ? getUint(group, 0, group.length) : 0;
    for (const [id, bytes] of tables.table(TABLE.FILTER_TCAM)) {
      const entry = TCAM_ENTRY.decode(bytes);
      if (
        tcamMatches(packetGroup, entry.packetGroupIfZero, entry.packetGroupIfOne, 8) &&
        tcamMatches(vsiGroup, entry.vsiGroupIfZero, entry.vsiGroupIfOne, 16) &&
        tcamMatches(0, entry.flagsIfZero, entry.flagsIfOne, 16) &&
        use(resources).isTaken(vsi.pf, { type: RESOURCE_TYPE.FILTER_TCAM, id })
      ) return entry.profile;
    }
  }

  /** The profile and the words that it picks out. `swapped` exchanges sources and destinations. */
  #flowOf(vsi: Vsi, frame: Frame, { swapped }: { swapped: boolean }): string | undefined {
    const profile = this.#profileOf(vsi, frame) ?? -1;
    const vector = this.#card.use(pipeline).entry(TABLE.FILTER_FIELDS, profile);
    if (!vector) return undefined;
    const owner = this.#card.functions[vsi.pf];
    const byteFor = (first: number, index: number): number =>
      owner.stored(first + 4 * profile + (index >> 2) * FIELD_REGISTER_STRIDE) >> index % 4 * 8 &
      0xff;
    const masks = new Map<number, number>();
    for (let i = 0; i < MASKS; i++) {
      if (!(owner.stored(GLQF_FDMASK_SEL + 4 * profile) >> i & 1)) continue;
      const mask = owner.stored(GLQF_FDMASK + 4 * i);
      masks.set(mask & FIELD_INDEX_MASK, mask >>> 16);
    }
    const words = [profile];
    for (let index = 0; index < vector.length / FIELD.size; index++) {
      if (!byteFor(FIELD_REGISTER.GLQF_FDINSET, index)) continue;
      const from = swapped ? byteFor(FIELD_REGISTER.GLQF_FDSWAP, index) & FIELD_INDEX_MASK : index;
      const field = FIELD.decode(vector, from * FIELD.size);
      if (field.header === HEADER.METADATA) continue;
      const value = frame.field(field);
      if (value === undefined) return undefined;
      words.push(value & (masks.get(index) ?? WHOLE_WORD));
    }
    return words.join();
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
