/** The Tx scheduler's nodes and rate profiles. Limits are kept, and not enforced. */

import type { Values } from "../../../base/layout.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import {
  DEFAULT_WEIGHT,
  ELEMENT,
  NO_PROFILE,
  NODE_TYPE,
  SECTION,
} from "../../../protocol/scheduler/tree.ts";
import { PROFILES_PER_LAYER } from "./topology.ts";

/** Of the whole card. */
const MAX_NODES = 0x8000;

type Element = Values<typeof ELEMENT>;

export interface Node {
  readonly teid: number;
  readonly pf: number;
  readonly layer: number;
  readonly element: Element;
  readonly children: Set<Node>;
  parent?: Node;
}

const FIELDS_OF_SECTION: readonly [number, (keyof Element)[]][] = [
  [SECTION.GENERIC, ["generic"]],
  [SECTION.MINIMUM, ["minimumProfile", "minimumWeight"]],
  [SECTION.MAXIMUM, ["maximumProfile", "maximumWeight"]],
  [SECTION.SHARED, ["sharedProfile"]],
];

export class Nodes {
  /** By id, with the level that each was made for. */
  readonly #profiles = new Map<number, { pf: number; level: number }>();
  readonly #nodes = new Map<number, Node>();
  /** By function. A class keeps its node once it has one, since Linux never forgets a class's TEID. */
  readonly #ports = new Map<number, { root: Node; classes: Node[] }>();
  readonly #siblingLimits: () => readonly number[];
  #lastTeid = 0;

  constructor(siblingLimits: () => readonly number[]) {
    this.#siblingLimits = siblingLimits;
  }

  /** A function sees only its own port's nodes. */
  find(pf: number, teid: number): Node | undefined {
    const node = this.#nodes.get(teid);
    return node?.pf === pf ? node : undefined;
  }

  /** A port starts with one class, and below that the node at which a driver's own begin. */
  classNode(pf: number, trafficClass: number): Node {
    let port = this.#ports.get(pf);
    if (!port) {
      const root = this.#make(pf, NODE_TYPE.ROOT);
      port = { root, classes: [this.#make(pf, NODE_TYPE.TRAFFIC_CLASS, root)] };
      this.#make(pf, NODE_TYPE.ENTRY_POINT, port.classes[0]);
      this.#ports.set(pf, port);
    }
    return port.classes[trafficClass] ??= this.#make(pf, NODE_TYPE.TRAFFIC_CLASS, port.root);
  }

  /** Whether a driver may put that many more nodes, or leaves, below this one. */
  hasRoom(parent: Node, { count, leaves }: { count: number; leaves: boolean }): boolean {
    const limits = this.#siblingLimits();
    return parent.layer > 0 && (parent.layer === limits.length - 2) === leaves &&
      parent.children.size + count <= limits[parent.layer + 1] &&
      this.#nodes.size + count <= MAX_NODES;
  }

  /** There must be room. */
  add(parent: Node, { type, element }: { type: number; element: Uint8Array }): Node {
    const node = this.#make(parent.pf, type, parent);
    this.configure(node, element);
    return node;
  }

  /** Takes the sections that `element` marks as valid, and returns firmware's status. */
  configure(node: Node, element: Uint8Array): number {
    const wanted = ELEMENT.decode(element);
    const fields = FIELDS_OF_SECTION.flatMap(([section, names]) =>
      wanted.sections & section ? names : []
    );
    const isKnown = (id: number): boolean =>
      NO_PROFILE.includes(id) || this.#profiles.get(id)?.pf === node.pf;
    if (fields.some((name) => name.endsWith("Profile") && !isKnown(wanted[name]))) {
      return STATUS.ENOENT;
    }
    for (const name of fields) node.element[name] = wanted[name];
    node.element.sections |= wanted.sections;
    return STATUS.OK;
  }

  /** A node keeps its layer, so no move can make a loop. Returns firmware's status. */
  move(node: Node, to: Node): number {
    if (node.layer <= 1 || to.layer !== node.layer - 1) return STATUS.EINVAL;
    if (to === node.parent) return STATUS.OK;
    if (to.children.size >= this.#siblingLimits()[node.layer]) return STATUS.ENOSPC;
    node.parent?.children.delete(node);
    to.children.add(node);
    node.parent = to;
    return STATUS.OK;
  }

  /** With all that hangs from it. */
  remove(node: Node): void {
    for (const child of node.children) this.remove(child);
    node.parent?.children.delete(node);
    this.#nodes.delete(node.teid);
  }

  /** The node of a Tx queue. Returns its TEID, or none if that parent cannot take it. */
  addLeaf(
    pf: number,
    { parentTeid, element }: { parentTeid: number; element: Uint8Array },
  ): number | undefined {
    const parent = this.find(pf, parentTeid);
    if (!parent || !this.hasRoom(parent, { count: 1, leaves: true })) return undefined;
    return this.add(parent, { type: NODE_TYPE.LEAF, element }).teid;
  }

  removeLeaf(teid: number): void {
    const leaf = this.#nodes.get(teid);
    if (leaf?.element.type === NODE_TYPE.LEAF) this.remove(leaf);
  }

  /** Returns firmware's status. */
  moveLeaf(teid: number, parentTeid: number): number {
    const leaf = this.#nodes.get(teid);
    const to = leaf && this.find(leaf.pf, parentTeid);
    return leaf && to ? this.move(leaf, to) : STATUS.ENOENT;
  }

  /** Returns its id, or none if the level does not exist or has too many. */
  addProfile(pf: number, level: number): number | undefined {
    const onLevel = [...this.#profiles.values()].filter((profile) => profile.level === level);
    if (level < 1 || level > this.#siblingLimits().length || onLevel.length >= PROFILES_PER_LAYER) {
      return undefined;
    }
    let id = 1;
    while (this.#profiles.has(id)) id++;
    this.#profiles.set(id, { pf, level });
    return id;
  }

  removeProfile(pf: number, id: number): boolean {
    return this.#profiles.get(id)?.pf === pf && this.#profiles.delete(id);
  }

  clear(pf: number): void {
    const port = this.#ports.get(pf);
    if (port) this.remove(port.root);
    this.#ports.delete(pf);
    for (const id of this.#profiles.keys()) this.removeProfile(pf, id);
  }

  #make(pf: number, type: number, parent?: Node): Node {
    const element = ELEMENT.decode(ELEMENT.encode({
      type,
      sections: SECTION.GENERIC | SECTION.MINIMUM | SECTION.MAXIMUM,
      minimumWeight: DEFAULT_WEIGHT,
      maximumWeight: DEFAULT_WEIGHT,
    }));
    const layer = parent ? parent.layer + 1 : 0;
    const node = { teid: ++this.#lastTeid, pf, layer, element, parent, children: new Set<Node>() };
    parent?.children.add(node);
    this.#nodes.set(node.teid, node);
    return node;
  }
}
