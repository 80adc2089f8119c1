import type { Completion } from "./queues.ts";
import type { Command, OPCODE } from "../protocol/descriptor.ts";
import type { Card } from "./card.ts";

export interface Request extends Command {
  /** The number of the function that sent it. */
  readonly pf: number;
  /** Empty for a command that has none. */
  readonly buffer: Uint8Array;
}

export interface Response extends Completion {
  /** How long the command takes. */
  readonly busyUs?: number;
  /** Runs once the reply is in the ring. */
  readonly afterwards?: () => void;
}

export interface Handler {
  /** Whether the command brings a buffer for firmware to read or to fill; none if left out. */
  readonly buffer?: "read" | "fill" | "optional";
  /** The least that such a buffer may hold. */
  readonly minBytes?: number;
  readonly run: (card: Card, request: Request) => Response;
}

export type Handlers = { readonly [Name in keyof typeof OPCODE]?: Handler };
