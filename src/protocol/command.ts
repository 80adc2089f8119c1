/** How a feature's file declares a command. */

export interface CommandDeclaration {
  readonly opcode: number;
  /** Whether it brings a buffer with the RD flag, one without it, or either or none. Default: none. */
  readonly buffer?: "read" | "fill" | "optional";
  /** The least that a buffer which is not optional may hold. */
  readonly minBytes?: number;
  /** A function may send it while it holds the global configuration lock. */
  readonly underGlobalLock?: boolean;
  /** The mailbox or the sideband carries it out, so it goes on whatever firmware does. */
  readonly inHardware?: boolean;
  /** The reply only accepts it, and an event with the same opcode tells how it ended. */
  readonly completesInEvent?: boolean;
  /** Only firmware sends it. */
  readonly isEvent?: boolean;
  /** What it does, in words that "failed" may follow: "erasing a flash bank". */
  readonly meaning: string;
  /** What a user does that sends it. */
  readonly sentBy: string;
  /** What a user sees when it fails. */
  readonly failure: string;
}

/** By the kernel's names, less `ice_aqc_opc_`. */
export type Commands = Readonly<Record<string, CommandDeclaration>>;
