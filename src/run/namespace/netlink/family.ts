/** What a generic netlink family is, and what it is asked. */

import type { Task } from "../../../base/task.ts";
import type { Attributes } from "../../../netlink/messages.ts";
import type { Command } from "../../../netlink/policy.ts";
import type { RecordedRequest } from "../../../report/recorder.ts";

/** What a notification is about, such as its device and port. */
export type Subject = Readonly<Record<string, string | number | undefined>>;

/** The settings of a socket. */
export interface Peer {
  port: number;
  extendedAcks: boolean;
  cappedAcks: boolean;
  /** It gets no notifications about anything else. */
  filter: Subject;
}

/** Who has sent a request, by netlink or by ethtool's ioctl. */
export interface Sender {
  /** Where a flash looks for a file that is not under the firmware path. */
  readonly folders: readonly string[];
  /** The name of its executable. */
  readonly program?: string;
  /** Tells the user that a card would answer this, and that icefs does not. */
  notModelled(what: string): void;
  /** Puts a request into the run's timeline, if it has one. */
  record<T>(request: () => RecordedRequest, task: Task<T>): Task<T>;
}

export interface Request {
  readonly command: number;
  readonly attributes: Attributes;
  readonly isDump: boolean;
  readonly peer: Peer;
  readonly sender: Sender;
  /** From here on the request ends as a dump does, even if it has no replies. */
  beginParts(): void;
  reply(command: number, attributes: Uint8Array[]): void;
  /** An extended ack for a request that succeeds. */
  remark(text: string): void;
  /** The request is not to end before the family's listeners have read their notifications. */
  waitForListeners(): void;
}

export interface Family {
  readonly id: number;
  readonly name: string;
  readonly version: number;
  readonly group: { readonly id: number; readonly name: string };
  readonly commands: Readonly<Record<number, Command>>;
  /** Gets only those commands, with attributes that their policies allow. */
  handle(request: Request): Task | void;
}

/** The sockets that have joined groups. */
export interface Audience {
  hasListeners(group: number): boolean;
  broadcast(group: number, message: Uint8Array, subject: Subject): void;
}
