/** The commands by which a driver builds its port's scheduler tree. */

import type { Layout } from "../../../base/layout.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import {
  BATCH,
  DEFAULT_TOPOLOGY,
  ELEMENT,
  GLGEN_CLKSTAT_SRC,
  GROUP,
  MOVE_GROUP,
  NO_TEID,
  NODE_BYTES,
  NODE_HEADER,
  NODE_TYPE,
  RATE_PROFILE,
  SCHEDULER_AT_446_MHZ,
  SUSPENDED,
  TEID,
} from "../../../protocol/scheduler/tree.ts";
import { type Feature, type Handler, INVALID, type Services } from "../../feature.ts";
import { type Node, Nodes } from "./nodes.ts";
import { siblingLimits, topology } from "./topology.ts";

class Tree extends Nodes {
  readonly log: Services["log"];

  constructor({ use, log }: Services) {
    super(() => siblingLimits(use(topology).layers));
    this.log = log;
  }
}

/** Does one item of a batch, and returns firmware's status. */
type Step = (tree: Tree, pf: number, item: Uint8Array) => number;

/** A command that works through its buffer until an item fails, and says how far it came. */
function batch(verb: string, sizeOf: (rest: Uint8Array) => number, step: Step): Handler<Tree> {
  return (tree, { pf, params, buffer }) => {
    const asked = BATCH.get(params, "asked");
    let status: number = asked > 0 ? STATUS.OK : STATUS.EINVAL;
    let done = 0;
    for (let rest = buffer; done < asked; done++) {
      const size = sizeOf(rest);
      status = size <= rest.length ? step(tree, pf, rest.subarray(0, size)) : STATUS.EINVAL;
      if (status !== STATUS.OK) break;
      rest = rest.subarray(size);
    }
    tree.log.write(
      "scheduler",
      done < asked ? "error" : "verbose",
      `port ${pf}: ${verb} ${done} of ${asked}`,
    );
    return { status, params: BATCH.encode({ asked, done }) };
  };
}

function groupSize<K extends string>(
  header: Layout<K | "count">,
  memberBytes: number,
): (rest: Uint8Array) => number {
  return (rest) =>
    header.size + (rest.length < header.size ? 0 : header.get(rest, "count") * memberBytes);
}

function membersOf(group: Uint8Array, header: { size: number }, memberBytes: number): Uint8Array[] {
  return Array.from(
    { length: (group.length - header.size) / memberBytes },
    (_, i) => group.subarray(header.size + i * memberBytes).subarray(0, memberBytes),
  );
}

function describe({ parent, teid, element }: Node, target: Uint8Array): void {
  NODE_HEADER.write(target, { parent: parent?.teid ?? NO_TEID, teid });
  ELEMENT.write(target, element, NODE_HEADER.size);
}

/** The children of `parent` that a group names; none unless all of them are. */
function childrenNamed(
  tree: Tree,
  parent: Node | undefined,
  teids: Uint8Array[],
): Node[] | undefined {
  const nodes = parent && teids.map((item) => tree.find(parent.pf, TEID.get(item, "teid")));
  return nodes?.every((node): node is Node => node?.parent === parent) ? nodes : undefined;
}

const addGroup: Step = (tree, pf, group) => {
  const parent = tree.find(pf, GROUP.get(group, "parent"));
  const members = membersOf(group, GROUP, NODE_BYTES);
  if (!parent) return STATUS.ENOENT;
  if (!tree.hasRoom(parent, { count: members.length, leaves: false })) return STATUS.ENOSPC;
  for (const member of members) {
    describe(
      tree.add(parent, { type: NODE_TYPE.GENERIC, element: member.subarray(NODE_HEADER.size) }),
      member,
    );
  }
  return STATUS.OK;
};

const moveGroup: Step = (tree, pf, group) => {
  const { from, to } = MOVE_GROUP.decode(group);
  const nodes = childrenNamed(tree, tree.find(pf, from), membersOf(group, MOVE_GROUP, TEID.size));
  const target = tree.find(pf, to);
  if (!nodes || !target) return STATUS.ENOENT;
  return nodes.reduce((status: number, node) => status || tree.move(node, target), STATUS.OK);
};

const deleteGroup: Step = (tree, pf, group) => {
  const parent = tree.find(pf, GROUP.get(group, "parent"));
  const nodes = childrenNamed(tree, parent, membersOf(group, GROUP, TEID.size));
  if (!nodes) return STATUS.ENOENT;
  if (parent?.element.type === NODE_TYPE.ROOT) return STATUS.EPERM;
  for (const node of nodes) tree.remove(node);
  return STATUS.OK;
};

function onNode(work: (tree: Tree, node: Node, item: Uint8Array) => number | void): Step {
  return (tree, pf, item) => {
    const teid = item.length === TEID.size ? TEID.get(item, "teid") : NODE_HEADER.get(item, "teid");
    const node = tree.find(pf, teid);
    return node ? work(tree, node, item) ?? STATUS.OK : STATUS.ENOENT;
  };
}

export const tree: Feature<Tree> = {
  create: (services) => new Tree(services),
  registers: [{ at: GLGEN_CLKSTAT_SRC, read: () => SCHEDULER_AT_446_MHZ }],
  commands: {
    get_dflt_topo(tree, { pf, params, buffer }) {
      if (DEFAULT_TOPOLOGY.get(params, "port") !== pf) return INVALID;
      const first = tree.classNode(pf, 0);
      const entry = [...first.children].filter(({ element }) =>
        element.type === NODE_TYPE.ENTRY_POINT
      );
      const branch = [first.parent!, first, ...entry];
      GROUP.write(buffer, { parent: NO_TEID, count: branch.length });
      branch.forEach((node, i) => describe(node, buffer.subarray(GROUP.size + i * NODE_BYTES)));
      return { params: DEFAULT_TOPOLOGY.encode({ port: pf, branches: 1 }) };
    },
    add_sched_elems: batch("groups added:", groupSize(GROUP, NODE_BYTES), addGroup),
    move_sched_elems: batch("groups moved:", groupSize(MOVE_GROUP, TEID.size), moveGroup),
    delete_sched_elems: batch("groups deleted:", groupSize(GROUP, TEID.size), deleteGroup),
    get_sched_elems: batch(
      "nodes read:",
      () => NODE_BYTES,
      onNode((_, node, item) => describe(node, item)),
    ),
    cfg_sched_elems: batch(
      "nodes set:",
      () => NODE_BYTES,
      onNode((tree, node, item) => tree.configure(node, item.subarray(NODE_HEADER.size))),
    ),
    suspend_sched_elems: batch(
      "nodes suspended:",
      () => TEID.size,
      onNode((_, { element }) => void (element.flags |= SUSPENDED)),
    ),
    resume_sched_elems: batch(
      "nodes resumed:",
      () => TEID.size,
      onNode((_, { element }) => void (element.flags &= ~SUSPENDED)),
    ),
    add_rl_profiles: batch("rate profiles added:", () => RATE_PROFILE.size, (tree, pf, item) => {
      const id = tree.addProfile(pf, RATE_PROFILE.get(item, "level"));
      if (id === undefined) return STATUS.ENOSPC;
      RATE_PROFILE.write(item, { id });
      return STATUS.OK;
    }),
    remove_rl_profiles: batch(
      "rate profiles removed:",
      () => RATE_PROFILE.size,
      (tree, pf, item) =>
        tree.removeProfile(pf, RATE_PROFILE.get(item, "id")) ? STATUS.OK : STATUS.ENOENT,
    ),
  },
  resetFunction: (tree, pf) => tree.clear(pf),
};
