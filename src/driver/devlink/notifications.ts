/** What devlink tells those who listen. */

import type { Reporter } from "../health/reporters.ts";
import type { Progress } from "../update-status.ts";

/** How often each action has succeeded, and whether the last one failed. */
export interface Reloads {
  driver_reinit: number;
  fw_activate: number;
  failed: boolean;
}

export interface PortState {
  readonly index: number;
  readonly number: number;
  /** 0 for a port that cannot be split. */
  readonly lanes: number;
  /** False, and then without an interface, for a moment as a port comes or goes. */
  readonly isEthernet: boolean;
  readonly netdev?: { readonly name: string; readonly ifindex: number };
}

export interface ParameterForm {
  readonly type: "u8" | "u32" | "text" | "flag";
  readonly mode: "runtime" | "permanent";
  /** devlink defines it, and not the driver. */
  readonly isGeneric?: boolean;
}

export type Value = number | string | boolean;

export interface ParameterValue extends ParameterForm {
  readonly name: string;
  readonly value: Value;
}

/** An object that is new or has changed, or one that is gone. */
export type Notification =
  & { readonly isGone?: boolean }
  & (
    | { readonly about: "device"; readonly reloads: Reloads }
    | { readonly about: "port"; readonly port: PortState }
    | { readonly about: "parameter"; readonly parameter: ParameterValue }
    | { readonly about: "region"; readonly name: string; readonly bytes: number }
    | { readonly about: "snapshot"; readonly region: string; readonly id: number }
    | { readonly about: "reporter"; readonly reporter: Reporter }
    | { readonly about: "flash"; readonly step: "begin" | Progress | "end" }
  );

export interface Listeners {
  /** Without any, the kernel does not read a parameter just to tell of it. */
  arePresent(): boolean;
  notify(notification: Notification): void;
}

export const NOBODY: Listeners = { arePresent: () => false, notify(): void {} };
