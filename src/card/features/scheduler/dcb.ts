/** Each port's traffic classes, and firmware's LLDP agent, which never hears from a link partner. */

import { setUint } from "../../../base/bytes.ts";
import { Layout } from "../../../base/layout.ts";
import { type Pfa, readPfa, TLV, writePfa } from "../../../formats/flash/pfa.ts";
import { OPCODE } from "../../../protocol/commands.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import { CAP } from "../../../protocol/firmware.ts";
import {
  AGENT,
  DCB_REQUEST,
  DCBX_STATUS,
  GET_MIB,
  MIB,
  NO_MIB_EVENTS,
  PFC_MODE,
  PORT_ETS,
  PRTDCB_GENS,
  TRAFFIC_CLASSES,
} from "../../../protocol/scheduler/dcb.ts";
import { NO_TEID, TEID } from "../../../protocol/scheduler/tree.ts";
import {
  type Feature,
  type Handler,
  INVALID,
  type Request,
  type Response,
  type Services,
} from "../../feature.ts";
import { defaultMib, etsOf, mibFrame } from "./mib.ts";
import { tree } from "./tree.ts";

/** A bit for each port whose agent runs from the start. */
const AGENTS = new Layout(4, { length: [0, 2], ports: [2, 2] });
/** Above this, a card has half as many classes for each port. */
const PORTS_WITH_ALL_CLASSES = 4;

interface PortState {
  agentRuns: boolean;
  dcbxRuns: boolean;
  wantsEvents: boolean;
  pfcMode: number;
  mib: Uint8Array;
}

interface State {
  readonly card: Pick<Services, "functions" | "log" | "nvm" | "use">;
  ports: PortState[];
}

function storedAgents(pfa: Pfa): number {
  const value = pfa.get(TLV.LLDP_AGENTS);
  return value?.length === AGENTS.size ? AGENTS.get(value, "ports") : 0;
}

function startPorts({ nvm, functions }: State["card"]): PortState[] {
  const agents = storedAgents(nvm.flash.pfa());
  return functions.map((_, pf) => {
    const runs = (agents >> pf & 1) !== 0;
    return {
      agentRuns: runs,
      dcbxRuns: runs,
      wantsEvents: false,
      pfcMode: PFC_MODE.VLAN,
      mib: defaultMib(),
    };
  });
}

function switchAgent({ card, ports }: State, { pf, params }: Request, runs: boolean): Response {
  if (DCB_REQUEST.get(params, "command") & AGENT.PERSIST) {
    const status = card.nvm.commit((shadowRam) => {
      const pfa = readPfa(shadowRam);
      const stored = storedAgents(pfa) & ~(1 << pf) | Number(runs) << pf;
      writePfa(shadowRam, pfa.set(TLV.LLDP_AGENTS, AGENTS.encode({ length: 1, ports: stored })));
    });
    if (status !== STATUS.OK) return { status };
  }
  Object.assign(ports[pf], {
    agentRuns: runs,
    dcbxRuns: false,
    wantsEvents: false,
    mib: defaultMib(),
  });
  card.log.write("lldp", "normal", `port ${pf}: agent ${runs ? "started" : "stopped"}`);
  return {};
}

function needsAgent(handler: Handler<State>): Handler<State> {
  return (state, request) =>
    state.ports[request.pf].agentRuns ? handler(state, request) : { status: STATUS.EPERM };
}

function localMib({ card, ports }: State, pf: number): { params: Uint8Array; data: Uint8Array } {
  const data = mibFrame(ports[pf].mib, card.nvm.identity.ports[pf].macAddress);
  return { data, params: GET_MIB.encode({ type: MIB.LOCAL | MIB.IEEE, localBytes: data.length }) };
}

function setMib(state: State, { pf, buffer }: Request): Response {
  const ets = etsOf(buffer);
  if (!ets) return INVALID;
  const port = state.ports[pf];
  const changed = String(buffer) !== String(port.mib);
  port.mib = buffer.slice();
  state.card.log.write("dcb", "normal", `port ${pf}: ${new Set(ets.classes).size} traffic classes`);
  if (changed && port.wantsEvents) {
    state.card.functions[pf].post({
      opcode: OPCODE.lldp_set_mib_change,
      status: STATUS.OK,
      ...localMib(state, pf),
    });
  }
  return {};
}

function queryEts({ card, ports }: State, { pf, buffer }: Request): Response {
  const { classes, shares } = etsOf(ports[pf].mib)!;
  const used = classes.reduce((bits, trafficClass) => bits | 1 << trafficClass, 1);
  const priorities = classes.reduce((table, trafficClass, i) => table | trafficClass << 3 * i, 0);
  buffer.set(PORT_ETS.encode({ classes: used, priorities }));
  buffer.set(shares, PORT_ETS.offsetOf("shares"));
  for (let i = 0; i < TRAFFIC_CLASSES; i++) {
    const teid = used >> i & 1 ? card.use(tree).classNode(pf, i).teid : NO_TEID;
    setUint(buffer, PORT_ETS.offsetOf("nodes") + i * TEID.size, TEID.size, teid);
  }
  return {};
}

export const dcb: Feature<State> = {
  create: (card) => ({ card, ports: startPorts(card) }),
  capabilities: ({ functions }) => [{
    id: CAP.DCB,
    number: 1,
    logicalId: 1,
    physicalId: functions.length > PORTS_WITH_ALL_CLASSES ? TRAFFIC_CLASSES / 2 : TRAFFIC_CLASSES,
  }],
  registers: [{
    at: PRTDCB_GENS,
    read({ ports }, { pf }) {
      if (!ports[pf].agentRuns) return DCBX_STATUS.DISABLED;
      return ports[pf].dcbxRuns ? DCBX_STATUS.DONE : DCBX_STATUS.NOT_STARTED;
    },
  }],
  commands: {
    query_pfc_mode: ({ ports }, { pf }) => ({
      params: DCB_REQUEST.encode({ command: ports[pf].pfcMode }),
    }),
    set_pfc_mode({ ports }, { pf, params }) {
      const mode = DCB_REQUEST.get(params, "command");
      if (mode !== PFC_MODE.VLAN && mode !== PFC_MODE.DSCP) return INVALID;
      ports[pf].pfcMode = mode;
      return {};
    },
    query_port_ets: queryEts,
    lldp_set_local_mib: setMib,
    lldp_start: (state, request) => switchAgent(state, request, true),
    lldp_stop: (state, request) => switchAgent(state, request, false),
    lldp_get_mib: needsAgent((state, { pf, params, buffer }) => {
      if ((GET_MIB.get(params, "type") & MIB.TYPE_MASK) !== MIB.LOCAL) {
        return { status: STATUS.ENOENT };
      }
      const mib = localMib(state, pf);
      if (mib.data.length > buffer.length) return { status: STATUS.ENOMEM };
      buffer.set(mib.data);
      return { params: mib.params, length: mib.data.length };
    }),
    lldp_set_mib_change: needsAgent(({ ports }, { pf, params }) => {
      ports[pf].wantsEvents = !(DCB_REQUEST.get(params, "command") & NO_MIB_EVENTS);
      return {};
    }),
    lldp_stop_start_specific_agent: needsAgent(({ card, ports }, { pf, params }) => {
      const runs = ports[pf].dcbxRuns = (DCB_REQUEST.get(params, "command") & AGENT.START) !== 0;
      card.log.write("dcbx", "normal", `port ${pf}: DCBX ${runs ? "started" : "stopped"}`);
      return {};
    }),
    // Only a link partner could bring settings in the CEE form, or a change that has to wait.
    get_cee_dcb_cfg: needsAgent(() => ({ status: STATUS.ENOENT })),
    lldp_execute_pending_mib: needsAgent(() => ({ status: STATUS.ENOENT })),
  },
  resetFunction: ({ ports }, pf) => void (ports[pf].wantsEvents = false),
  resetCard(state, kind) {
    if (kind === "empr" || kind === "power") state.ports = startPorts(state.card);
  },
};
