/** The kernel's message buffer. Texts hold one character for each byte. */

import { escapeBytes } from "../base/bytes.ts";
import type { Clock } from "../base/clock.ts";
import { History } from "../base/history.ts";
import { Signal } from "../base/task.ts";

const HOST_RECORDS = 16384;
const DEVICE_RECORDS = 1024;
export const PRIORITY = { ERR: 3, WARN: 4, NOTICE: 5, INFO: 6 } as const;

interface KernelRecord {
  readonly timeUs: number;
  readonly priority: number;
  readonly text: string;
}

/** `[   8.350508] text`, as dmesg prints it. */
export function formatRecord({ timeUs, text }: KernelRecord): string {
  const micros = String(timeUs % 1e6).padStart(6, "0");
  return `[${String(Math.floor(timeUs / 1e6)).padStart(5)}.${micros}] ${escapeBytes(text)}\n`;
}

/** The messages of all devices, for dmesg. */
export class KernelLog {
  readonly records: History<KernelRecord> = new History(HOST_RECORDS);
  readonly added: Signal = new Signal();
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(priority: number, text: string): KernelRecord {
    const record = { timeUs: Math.floor(this.#clock.nowUs()), priority, text };
    this.records.push(record);
    this.added.notify();
    return record;
  }
}

/** `dev_info` and its kin for one function, which also keeps its own messages for `kmsg`. */
export class DeviceLog {
  readonly records: History<KernelRecord> = new History(DEVICE_RECORDS);
  readonly #kernel: KernelLog;
  readonly #prefix: string;

  constructor(kernel: KernelLog, address: string) {
    this.#kernel = kernel;
    this.#prefix = `ice ${address}`;
  }

  info(text: string): void {
    this.#add(PRIORITY.INFO, text);
  }

  notice(text: string): void {
    this.#add(PRIORITY.NOTICE, text);
  }

  warn(text: string): void {
    this.#add(PRIORITY.WARN, text);
  }

  err(text: string): void {
    this.#add(PRIORITY.ERR, text);
  }

  netdevInfo(netdev: string, text: string): void {
    this.#addForNetdev(PRIORITY.INFO, netdev, text);
  }

  netdevWarn(netdev: string, text: string): void {
    this.#addForNetdev(PRIORITY.WARN, netdev, text);
  }

  netdevErr(netdev: string, text: string): void {
    this.#addForNetdev(PRIORITY.ERR, netdev, text);
  }

  /** As `netdevInfo`, but not for `kmsg`. */
  dmesgOnly(netdev: string, text: string): void {
    this.#kernel.add(PRIORITY.INFO, `${this.#prefix} ${netdev}: ${text}`);
  }

  /** dmesg names the interface, as the kernel does; the lines of `kmsg` all have one form. */
  #addForNetdev(priority: number, netdev: string, text: string): void {
    const record = this.#kernel.add(priority, `${this.#prefix} ${netdev}: ${text}`);
    this.records.push({ ...record, text: `${this.#prefix}: ${text}` });
  }

  #add(priority: number, text: string): void {
    this.records.push(this.#kernel.add(priority, `${this.#prefix}: ${text}`));
  }
}
