/** The driver's way to talk to firmware: commands, their errnos, and waiting for completions. */

import type { Bus } from "../protocol/bus.ts";
import { OPCODE, opcodeName } from "../protocol/commands.ts";
import {
  type AdminEvent,
  FLAG,
  hexWord,
  PARAMS_BYTES,
  STATUS,
  statusName,
} from "../protocol/descriptor.ts";
import { HostQueues, type Reply } from "./queues.ts";
import { newBytes } from "../base/bytes.ts";
import { type Code, ExtackError, IcefsError } from "../base/errors.ts";
import { Signal, type Task, waitFor } from "../base/task.ts";
import type { DeviceLog } from "./kmsg.ts";

const NO_PARAMS = new Uint8Array(PARAMS_BYTES);

/** The statuses that the driver has names for in its messages. */
const NAMED_IN_MESSAGES = new Set([
  "EPERM",
  "ENOENT",
  "ENOMEM",
  "EBUSY",
  "EEXIST",
  "EINVAL",
  "ENOSPC",
  "ENOSYS",
  "EMODE",
  "ENOSEC",
  "EBADSIG",
  "ESVN",
  "EBADMAN",
  "EBADBUF",
]);

/** Whatever firmware's status was, and for a time-out too, the driver's errno is EIO. */
export class CommandError extends IcefsError {
  readonly reply: Reply;

  constructor(opcode: number, reply: Reply) {
    const outcome = reply.status === undefined
      ? "timed out"
      : `failed with status ${statusName(reply.status)}`;
    super("EIO", `command ${hexWord(opcode)} ${opcodeName(opcode)} ${outcome}`);
    this.reply = reply;
  }
}

/** The driver's `sq_last_status` after this failure: OK unless firmware answered. */
export function lastStatus(error: IcefsError): number {
  return error instanceof CommandError ? error.reply.status ?? STATUS.OK : STATUS.OK;
}

export function statusText(status: number): string {
  if (status === STATUS.OK) return "OK";
  return `ICE_AQ_RC_${NAMED_IN_MESSAGES.has(statusName(status)) ? statusName(status) : "UNKNOWN"}`;
}

/** The `err -5 aq_err ICE_AQ_RC_EPERM` that ends many of the driver's messages. */
export function errorText(error: IcefsError): string {
  return `err -${error.errno} aq_err ${statusText(lastStatus(error))}`;
}

/** A failure with the driver's own extended-ack text. */
export function refusal(code: Code | IcefsError, text: string): ExtackError {
  return new ExtackError(code instanceof IcefsError ? code.code as Code : code, `ice: ${text}`);
}

interface SendOptions {
  readonly params?: Uint8Array;
  readonly buffer?: Uint8Array;
  /** Sets the RD flag: firmware reads the buffer, and does not fill it. */
  readonly outbound?: boolean;
  /** False clears the SI flag. */
  readonly interrupts?: boolean;
}

export class Channel {
  readonly bus: Bus;
  readonly log: DeviceLog;
  readonly queues: HostQueues;
  /** From the interrupt that announces a reset until the card is back. */
  resetOngoing = false;
  /** These queues will never open again. */
  destroyed = false;
  readonly #completions = new Map<number, AdminEvent>();
  readonly #completed = new Signal();
  #cancelled = false;

  constructor({ bus, log }: { bus: Bus; log: DeviceLog }) {
    this.bus = bus;
    this.log = log;
    this.queues = new HostQueues(bus);
  }

  /** Returns the reply's parameters. */
  *send(
    opcode: number,
    { params = NO_PARAMS, buffer, outbound, interrupts = true }: SendOptions = {},
  ): Task<Uint8Array> {
    if (this.resetOngoing) throw new IcefsError("EBUSY", "the card is being reset");
    this.#completions.delete(opcode);
    const flags = (interrupts ? FLAG.SI : 0) | (outbound ? FLAG.RD : 0);
    const command = { opcode, flags, params, buffer };
    const reply = yield* this.queues.send(command);
    if (reply.status !== STATUS.OK) throw new CommandError(opcode, reply);
    return reply.params;
  }

  /** Sends a command whose answer is a buffer of this size. */
  *fetch(
    opcode: number,
    length: number,
    params?: Uint8Array,
  ): Task<{ params: Uint8Array; buffer: Uint8Array }> {
    const buffer = newBytes(length);
    return { params: yield* this.send(opcode, { params, buffer }), buffer };
  }

  /** The next event, which has by then also been given to whoever waits for it. */
  receive(): AdminEvent | undefined {
    this.queues.takeOverflow();
    const event = this.queues.receive();
    if (event && event.opcode !== OPCODE.fw_logs_event) {
      this.#completions.set(event.opcode, event);
      this.#completed.notify();
    }
    return event;
  }

  /** Waits for the event that ends the last command with this opcode. */
  *completion(opcode: number, timeoutSeconds: number): Task<AdminEvent> {
    yield* waitFor({
      signal: this.#completed,
      until: () => this.#cancelled || this.#completions.has(opcode),
      timeoutUs: timeoutSeconds * 1e6,
      interruptible: true,
    });
    const event = this.#completions.get(opcode);
    if (event) return event;
    throw this.#cancelled
      ? new IcefsError("ECANCELED", "the driver is being removed")
      : new IcefsError("ETIMEDOUT", `firmware did not complete ${opcodeName(opcode)}`);
  }

  cancelWaits(): void {
    this.#cancelled = true;
    this.#completed.notify();
  }
}
