/** The words of background messages. They are made up, and claim no change of state. */

import { LOG_MODULES, type LogModule } from "../formats/log-record.ts";

const SUBJECTS: Readonly<Record<LogModule, string>> = {
  general: "housekeeping pass",
  ctrl: "control loop",
  link: "signal quality sample",
  link_topo: "topology node scan",
  dnl: "script step",
  i2c: "module EEPROM read",
  sdp: "pin sample",
  mdio: "PHY register read",
  adminq: "queue depth check",
  hdma: "host DMA transfer",
  lldp: "neighbour ageing",
  dcbx: "peer parameter check",
  dcb: "traffic class audit",
  xlr: "request poll",
  nvm: "sector scrub",
  auth: "key cache check",
  vpd: "field read",
  iosf: "sideband transaction",
  parser: "profile audit",
  sw: "switch rule ageing",
  scheduler: "credit refill",
  txq: "queue drain check",
  rsvd: "spare task",
  post: "self-test step",
  watchdog: "heartbeat",
  task_dispatch: "task run",
  mng: "BMC mailbox poll",
  synce: "clock quality sample",
  health: "temperature sample",
  tsdrv: "timestamp FIFO read",
  pfreg: "register audit",
  mdlver: "module version check",
};

const OUTCOMES = ["", "failed, will retry", "was slow", "done", "begun"];

/** Maps 0 to 99 onto a level: few errors, and mostly detail. */
export function backgroundLevel(percentile: number): number {
  return percentile < 2 ? 1 : percentile < 10 ? 2 : percentile < 40 ? 3 : 4;
}

export function backgroundText(module: number, level: number, value: number): string {
  return `${SUBJECTS[LOG_MODULES[module]]} ${value} ${OUTCOMES[level]}`;
}
