/** What a driver reads from the loaded DDP package or changes in it, and the VLAN mode. */

import { Layout } from "../../../base/layout.ts";
import { sectionsOf } from "../../../formats/ddp.ts";
import {
  FIELD,
  PARSER_DEFAULT_BYTES,
  type Section,
  SWITCH_FIELD_COUNT,
  TABLE,
  TABLE_HEADER,
} from "../../../formats/ddp-tables.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import { TCAM_ENTRY } from "../../../protocol/switch/profiles.ts";
import { PRIORITY_TAG, VLAN_MODE } from "../../../protocol/switch/setup.ts";
import { CARD_VSIS } from "../../../protocol/switch/vsi.ts";
import {
  type Feature,
  INVALID,
  type Request,
  type Response,
  type Services,
} from "../../feature.ts";
import { ddp } from "../ddp.ts";
import { locks } from "../locks.ts";

/** The entries of a table follow its header, or else begin with their own address. */
interface Table {
  readonly entries: number;
  readonly entryBytes: number;
  /** Where the first entry lies, if they have addresses. */
  readonly addressedFrom?: number;
  /** Each function has its own, as it has the pool of their indexes. */
  readonly isPerFunction?: boolean;
}

const ADDRESSED_ENTRY = new Layout(2, { address: [0, 2] });

const PACKET_GROUPS: Table = { entries: 1024, entryBytes: 1 };
const VSI_GROUPS: Table = { entries: CARD_VSIS, entryBytes: 2 };
const PROFILE_TCAM: Table = { entries: 512, entryBytes: TCAM_ENTRY.size, addressedFrom: 2 };
const FIELD_VECTORS: Table = { entries: 128, entryBytes: 96 };
const BOOST_TCAM: Table = { entries: 256, entryBytes: 88, addressedFrom: 4 };

/** The tables that a driver may change, by the type of their sections. */
const TABLES: Readonly<Record<number, Table | undefined>> = {
  [TABLE.FILTER_PACKET_GROUPS]: PACKET_GROUPS,
  [TABLE.FILTER_VSI_GROUPS]: VSI_GROUPS,
  [TABLE.FILTER_TCAM]: PROFILE_TCAM,
  [TABLE.FILTER_FIELDS]: FIELD_VECTORS,
  [TABLE.HASH_PACKET_GROUPS]: PACKET_GROUPS,
  [TABLE.HASH_VSI_GROUPS]: VSI_GROUPS,
  [TABLE.HASH_TCAM]: { ...PROFILE_TCAM, isPerFunction: true },
  [TABLE.HASH_FIELDS]: { ...FIELD_VECTORS, isPerFunction: true },
  [TABLE.RECEIVE_BOOST]: BOOST_TCAM,
  [TABLE.TRANSMIT_BOOST]: BOOST_TCAM,
};

/** The tables of a package that the model has a use for. */
const LOADED_ENTRY_BYTES: Readonly<Record<number, number>> = {
  [TABLE.PARSER_DEFAULTS]: PARSER_DEFAULT_BYTES,
  [TABLE.FILTER_PACKET_GROUPS]: PACKET_GROUPS.entryBytes,
  [TABLE.HASH_PACKET_GROUPS]: PACKET_GROUPS.entryBytes,
  [TABLE.SWITCH_FIELDS]: SWITCH_FIELD_COUNT * FIELD.size,
};
/** Intel's packages have under twenty of these. */
const MAX_LOADED_SECTIONS = 64;

interface Entry {
  readonly type: number;
  readonly index: number;
  readonly bytes: Uint8Array;
}

/** None unless the section is of a known table, and all its entries are whole and in range. */
function entriesOf({ type, bytes }: Section): Entry[] | undefined {
  const table = TABLES[type];
  if (!table) return undefined;
  const { count, first } = TABLE_HEADER.decode(bytes);
  const start = table.addressedFrom ?? TABLE_HEADER.size;
  if (!(start + count * table.entryBytes <= bytes.length)) return undefined;
  const entries = Array.from({ length: count }, (_, i) => {
    const entry = bytes.slice(start + i * table.entryBytes, start + (i + 1) * table.entryBytes);
    const index = table.addressedFrom ? ADDRESSED_ENTRY.get(entry, "address") : first + i;
    return { type, index, bytes: entry };
  });
  return entries.every(({ index }) => index < table.entries) ? entries : undefined;
}

class Pipeline {
  readonly #card: Services;
  /** By type: one for the card, or one for each function. */
  readonly #tables = new Map<number, Map<number, Uint8Array>[]>();
  #loaded: Section[] = [];
  #priorityTag: number = PRIORITY_TAG.NONE;

  constructor(card: Services) {
    this.#card = card;
    card.use(ddp).tables = this;
  }

  load(buffer: Uint8Array): void {
    for (const { type, bytes } of sectionsOf(buffer) ?? []) {
      if (!(type in LOADED_ENTRY_BYTES) || this.#loaded.length >= MAX_LOADED_SECTIONS) continue;
      this.#loaded.push({ type, bytes: bytes.slice() });
    }
  }

  clear(): void {
    this.#loaded = [];
    this.#tables.clear();
    this.#priorityTag = PRIORITY_TAG.NONE;
  }

  /** As a driver has written it, or else as the package has it. */
  entry(type: number, index: number, pf = 0): Uint8Array | undefined {
    const written = TABLES[type] && this.table(type, pf).get(index);
    if (written) return written;
    const size = LOADED_ENTRY_BYTES[type];
    for (const { bytes } of this.#loaded.filter((section) => section.type === type)) {
      const { count, first } = TABLE_HEADER.decode(bytes);
      const at = TABLE_HEADER.size + (index - first) * size;
      if (index >= first && index < first + count) return bytes.subarray(at, at + size);
    }
  }

  get hasDoubleVlan(): boolean {
    return this.#priorityTag !== PRIORITY_TAG.NONE && this.#priorityTag !== PRIORITY_TAG.INNER;
  }

  /** The entries that drivers have written, by index. */
  table(type: number, pf: number): Map<number, Uint8Array> {
    const tables = this.#tables.get(type) ?? [];
    this.#tables.set(type, tables);
    return tables[TABLES[type]?.isPerFunction ? pf : 0] ??= new Map();
  }

  update({ pf, buffer }: Request): Response {
    const { change, global } = this.#card.use(locks);
    if (!change.isHeldBy(pf) && !global.isHeldBy(pf)) return { status: STATUS.EPERM };
    const sections = sectionsOf(buffer)?.map(entriesOf);
    if (!sections?.every((entries) => entries !== undefined)) return { status: STATUS.EBADBUF };
    const entries = sections.flat();
    for (const { type, index, bytes } of entries) this.table(type, pf).set(index, bytes);
    this.#card.log.write("parser", "verbose", `PF ${pf}: ${entries.length} table entries changed`);
    return {};
  }

  upload({ pf, buffer }: Request): Response {
    const sections = sectionsOf(buffer);
    if (!sections) return { status: STATUS.EBADBUF };
    for (const { type, bytes } of sections) {
      const { count, first } = TABLE_HEADER.decode(bytes);
      for (let i = 0, at = TABLE_HEADER.size; i < count; i++) {
        const entry = this.entry(type, first + i, pf);
        if (!entry) return { status: STATUS.ENOENT };
        if (at + entry.length > bytes.length) return INVALID;
        bytes.set(entry, at);
        at += entry.length;
      }
    }
    return {};
  }

  setVlanMode({ pf, buffer }: Request): Response {
    const { priorityTag } = VLAN_MODE.decode(buffer);
    if (priorityTag > PRIORITY_TAG.INNER) return INVALID;
    this.#priorityTag = priorityTag;
    const mode = this.hasDoubleVlan ? "double" : "single";
    this.#card.log.write("parser", "normal", `PF ${pf}: ${mode} VLAN mode`);
    return {};
  }

  getVlanMode({ buffer }: Request): Response {
    const double = Number(this.hasDoubleVlan);
    buffer.set(VLAN_MODE.encode({ double, priorityTag: this.#priorityTag }));
    return {};
  }
}

export const pipeline: Feature<Pipeline> = {
  create: (card) => new Pipeline(card),
  commands: {
    upload_section: (state, request) => state.upload(request),
    update_pkg: (state, request) => state.update(request),
    set_vlan_mode_parameters: (state, request) => state.setVlanMode(request),
    get_vlan_mode_parameters: (state, request) => state.getVlanMode(request),
  },
};
