/**
 * The sockets that stand in for generic netlink. Each is a real NETLINK_USERSOCK socket, so that
 * binding, polling and receiving need no help, and replies come from one more of our own.
 */

import { latin1 } from "../../base/bytes.ts";
import type { Clock, Timer } from "../../base/clock.ts";
import { ERRNO, IcefsError } from "../../base/errors.ts";
import { check, errno, libc, OPEN, readLink, readSystemFile } from "../../os/libc.ts";
import type { Call } from "./call.ts";
import { SOCKET_FDS } from "./filter.ts";
import { AF_NETLINK, sys } from "./syscalls.ts";

const NETLINK_USERSOCK = 2;
const SOCK_RAW = 3;
const ADDRESS_BYTES = 12;
/** We cannot see a close, so the sockets that were used longest ago are forgotten. */
const MAX_CLIENTS = 4096;
const MAX_UNBOUND = 64;
/** Room for a few dumps of the whole flash. A reader that falls further behind loses messages. */
const MAX_QUEUED = 16384;
const RETRY_US = { first: 500, last: 50_000 };

export interface Client {
  /** Our copy of the socket, kept until its port is known. */
  fd?: number;
  port: number;
  extendedAcks: boolean;
  cappedAcks: boolean;
  readonly queue: Uint8Array[];
  retry?: Timer;
}

function addressOfPort(port: number): Uint32Array {
  return Uint32Array.of(AF_NETLINK, port, 0);
}

function portsWithUnread(): number[] {
  return latin1(readSystemFile("/proc/net/netlink")).split("\n").flatMap((line) => {
    const [, protocol, port, , bytes] = line.split(/ +/).map(Number);
    return protocol === NETLINK_USERSOCK && bytes > 0 ? [port] : [];
  });
}

export class Sockets {
  readonly #clock: Clock;
  readonly #own = check(
    sys.socket(AF_NETLINK, SOCK_RAW | OPEN.CLOEXEC | OPEN.NONBLOCK, NETLINK_USERSOCK),
    "make a netlink socket",
  );
  /** By `socket:[inode]`, least recently used first. */
  readonly #clients = new Map<string, Client>();
  readonly #unbound = new Set<Client>();
  readonly #subscribers = new Set<Client>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Answers `socket()`, and returns the caller's new descriptor. */
  open(call: Call): number {
    const type = call.int(1);
    let target = SOCKET_FDS.first;
    while (call.describeFd(target) !== undefined) {
      if (++target > SOCKET_FDS.last) {
        throw new IcefsError("EMFILE", "too many generic netlink sockets");
      }
    }
    const fd = check(
      sys.socket(AF_NETLINK, type | OPEN.CLOEXEC, NETLINK_USERSOCK),
      "make a netlink socket",
    );
    try {
      call.placeFd(fd, { target, closeOnExec: (type & OPEN.CLOEXEC) !== 0 });
    } catch {
      libc.close(fd);
      throw new IcefsError("EMFILE", "the caller's limit of open files is too low");
    }
    const client = { fd, port: 0, extendedAcks: false, cappedAcks: false, queue: [] };
    this.#clients.set(readLink(`/proc/self/fd/${fd}`)!, client);
    this.#unbound.add(client);
    const [[oldestName, oldest]] = this.#clients;
    const [oldestUnbound] = this.#unbound;
    if (this.#unbound.size > MAX_UNBOUND) this.bind(oldestUnbound);
    if (this.#clients.size > MAX_CLIENTS) {
      this.#clients.delete(oldestName);
      this.#drop(oldest);
    }
    return target;
  }

  /** Undefined for a descriptor that is not one of ours. */
  find(call: Call, fd: number): Client | undefined {
    const name = call.describeFd(fd) ?? "";
    const client = this.#clients.get(name);
    if (client && this.#clients.delete(name)) this.#clients.set(name, client);
    return client;
  }

  /** Learns the port, binding the socket first if its owner has not, as a send would. */
  bind(client: Client): void {
    if (client.fd === undefined) return;
    const address = addressOfPort(0);
    sys.bind(client.fd, address, ADDRESS_BYTES);
    sys.getsockname(client.fd, address, Uint32Array.of(ADDRESS_BYTES));
    libc.close(client.fd);
    client.fd = undefined;
    client.port = address[1];
    this.#unbound.delete(client);
    // Whoever had this port before has closed it.
    for (const other of this.#subscribers) {
      if (other !== client && other.port === client.port) this.#drop(other);
    }
  }

  subscribe(client: Client, wanted: boolean): void {
    if (wanted) this.#subscribers.add(client);
    else this.#subscribers.delete(client);
  }

  broadcast(message: Uint8Array): void {
    for (const client of this.#subscribers) this.send(client, message);
  }

  /** Whether the subscribers, other than this one, have read all that was sent to them. */
  haveCaughtUp(except: Client): boolean {
    const unread = portsWithUnread();
    return [...this.#subscribers].every((client) =>
      client === except || (client.queue.length === 0 && !unread.includes(client.port))
    );
  }

  send(client: Client, message: Uint8Array): void {
    this.bind(client);
    if (client.queue.length < MAX_QUEUED) client.queue.push(message);
    if (!client.retry) this.#flush(client, RETRY_US.first);
  }

  /** Nothing tells us when a full socket has room again, so we try at growing intervals. */
  #flush(client: Client, retryUs: number): void {
    const { queue } = client;
    const address = addressOfPort(client.port);
    client.retry = undefined;
    let sent = 0;
    while (
      sent < queue.length &&
      sys.sendto(this.#own, queue[sent], BigInt(queue[sent].length), 0, address, ADDRESS_BYTES) >= 0
    ) {
      sent++;
    }
    const isFull = errno() === ERRNO.EAGAIN;
    queue.splice(0, sent);
    if (queue.length === 0) return;
    if (!isFull) return this.#drop(client);
    const waitUs = sent > 0 ? RETRY_US.first : retryUs;
    client.retry = this.#clock.after(
      waitUs,
      () => this.#flush(client, Math.min(2 * waitUs, RETRY_US.last)),
    );
  }

  #drop(client: Client): void {
    if (client.fd !== undefined) libc.close(client.fd);
    client.fd = undefined;
    client.queue.length = 0;
    this.#unbound.delete(client);
    this.#subscribers.delete(client);
  }
}
