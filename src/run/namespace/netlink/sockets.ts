/**
 * The sockets that stand in for generic netlink. Each is a real NETLINK_USERSOCK socket, so that
 * the kernel does the waiting and polling, and replies come from one more of our own.
 */

import { latin1 } from "../../../base/bytes.ts";
import type { Clock, Timer } from "../../../base/clock.ts";
import { ERRNO, IcefsError } from "../../../base/errors.ts";
import { check, errno, libc, OPEN, readLink, readSystemFile } from "../../../os/libc.ts";
import type { Call } from "../call.ts";
import { SOCKET_FDS } from "../filter.ts";
import { AF_NETLINK, sys } from "../syscalls.ts";
import type { Done } from "../open-calls.ts";
import type { Peer, Subject } from "./family.ts";
import { ADDRESS } from "./socket-arguments.ts";

const NETLINK_USERSOCK = 2;
const SOCK_RAW = 3;
/** We cannot see a close, so the sockets that were used longest ago are forgotten. */
const MAX_CLIENTS = 4096;
const MAX_UNBOUND = 64;
/** Room for a few dumps of the whole flash. A reader that falls further behind loses messages. */
const MAX_QUEUED = 16384;
const RETRY_US = { first: 500, last: 50_000 };

export interface Client extends Peer {
  /** `socket:[inode]` */
  readonly name: string;
  /** Our copy of the socket, kept until its port is known. */
  fd?: number;
  /** A bit for each of the groups 1 to 32, where all of ours are. */
  groups: number;
  /** Whether a reply was sent since the last receive. */
  hasNewReply: boolean;
  /** A signal kept its owner from learning of it. */
  isUnclaimed: boolean;
  readonly queue: Uint8Array[];
  retry?: Timer;
}

export function groupBit(group: number): number {
  return group <= 32 ? 1 << group - 1 : 0;
}

function newSocket(type: number): number {
  return check(
    sys.socket(AF_NETLINK, type | OPEN.CLOEXEC, NETLINK_USERSOCK),
    "make a netlink socket",
  );
}

/** For each socket that is still open, by name. */
function unreadBytes(): Map<string, number> {
  const rows = latin1(readSystemFile("/proc/net/netlink")).trim().split("\n");
  return new Map(rows.map((row) => {
    const [, , , , bytes, , , , , inode] = row.split(/ +/);
    return [`socket:[${inode}]`, Number(bytes)];
  }));
}

/** Only what both name can differ. */
function passes(filter: Subject, subject: Subject): boolean {
  return Object.entries(filter).every(([key, wanted]) =>
    wanted === undefined || (subject[key] ?? wanted) === wanted
  );
}

export class Sockets {
  readonly #clock: Clock;
  readonly #own = newSocket(SOCK_RAW | OPEN.NONBLOCK);
  /** By name, least recently used first. */
  readonly #clients = new Map<string, Client>();
  readonly #byPort = new Map<number, Client>();
  readonly #unbound = new Set<Client>();
  readonly #inGroups = new Set<Client>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Answers `socket()`. */
  open(call: Call): Done {
    const type = call.int(1);
    const target = this.#freeNumber(call);
    const fd = newSocket(type);
    const client: Client = {
      name: readLink(`/proc/self/fd/${fd}`)!,
      fd,
      port: 0,
      groups: 0,
      filter: {},
      extendedAcks: false,
      cappedAcks: false,
      hasNewReply: false,
      isUnclaimed: true,
      queue: [],
    };
    this.#add(client);
    try {
      call.placeFd(fd, { target, closeOnExec: (type & OPEN.CLOEXEC) !== 0 });
    } catch {
      throw new IcefsError("EMFILE", "the caller's limit of open files is too low");
    }
    client.isUnclaimed = !call.finish(target);
    return "done";
  }

  /** Undefined for a descriptor that is not one of ours. */
  find(call: Call, fd: number): Client | undefined {
    const name = call.describeFd(fd) ?? "";
    const client = this.#clients.get(name);
    if (client && this.#clients.delete(name)) this.#clients.set(name, client);
    return client;
  }

  /** For port 0 the first choice is `pid`, as in the kernel, and a socket keeps the port it has. */
  bind(client: Client, { port = 0, pid = 0 } = {}): void {
    const { fd } = client;
    if (fd === undefined) {
      if (port === 0 || port === client.port) return;
      throw new IcefsError("EINVAL", "the socket has another port");
    }
    const address = ADDRESS.encode({ family: AF_NETLINK, port: port || pid });
    if (sys.bind(fd, address, ADDRESS.size) < 0) {
      if (port !== 0) throw new IcefsError("EADDRINUSE", "the port is taken");
      sys.bind(fd, ADDRESS.encode({ family: AF_NETLINK }), ADDRESS.size);
    }
    sys.getsockname(fd, address, Uint32Array.of(ADDRESS.size));
    this.#letGo(client);
    client.port = ADDRESS.get(address, "port");
    // Whoever had this port before has closed it.
    const before = this.#byPort.get(client.port);
    if (before) this.#drop(before);
    this.#byPort.set(client.port, client);
  }

  setGroups(client: Client, groups: number): void {
    client.groups = groups >>> 0;
    if (groups === 0) this.#inGroups.delete(client);
    else this.#inGroups.add(client);
  }

  hasListeners(group: number): boolean {
    return this.#listeners(group).length > 0;
  }

  broadcast(group: number, message: Uint8Array, subject: Subject): void {
    for (const client of this.#inGroups) {
      if (client.groups & groupBit(group) && passes(client.filter, subject)) {
        this.send(client, message);
      }
    }
  }

  /** Whether a group's listeners, other than this one, have read all that was sent to them. */
  haveCaughtUp(group: number, except: Client): boolean {
    return this.#listeners(group).every(({ client, unread }) =>
      client === except || unread + client.queue.length === 0
    );
  }

  send(client: Client, datagram: Uint8Array): void {
    this.bind(client);
    if (this.#byPort.get(client.port) !== client) return;
    if (client.queue.length < MAX_QUEUED) client.queue.push(datagram);
    if (!client.retry) this.#flush(client, RETRY_US.first);
  }

  close(): void {
    for (const client of this.#clients.values()) this.#drop(client);
    libc.close(this.#own);
  }

  #freeNumber(call: Call): number {
    for (let fd: number = SOCKET_FDS.first; fd <= SOCKET_FDS.last; fd++) {
      const name = call.describeFd(fd);
      if (name === undefined || this.#clients.get(name)?.isUnclaimed) return fd;
    }
    throw new IcefsError("EMFILE", "too many generic netlink sockets");
  }

  #add(client: Client): void {
    this.#clients.set(client.name, client);
    this.#unbound.add(client);
    const [oldest] = this.#clients.values();
    const [oldestUnbound] = this.#unbound;
    if (this.#unbound.size > MAX_UNBOUND) this.bind(oldestUnbound);
    if (this.#clients.size > MAX_CLIENTS) this.#drop(oldest);
  }

  #listeners(group: number): { client: Client; unread: number }[] {
    if (this.#inGroups.size === 0) return [];
    const open = unreadBytes();
    return [...this.#inGroups].flatMap((client) => {
      const unread = open.get(client.name);
      return unread !== undefined && client.groups & groupBit(group) ? [{ client, unread }] : [];
    });
  }

  /** Nothing tells us when a full socket has room again, so we try at growing intervals. */
  #flush(client: Client, retryUs: number): void {
    const { queue, port } = client;
    const address = ADDRESS.encode({ family: AF_NETLINK, port });
    client.retry = undefined;
    let sent = 0;
    while (
      sent < queue.length &&
      sys.sendto(this.#own, queue[sent], BigInt(queue[sent].length), 0, address, ADDRESS.size) >= 0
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

  #letGo(client: Client): void {
    if (client.fd !== undefined) libc.close(client.fd);
    client.fd = undefined;
    this.#unbound.delete(client);
  }

  #drop(client: Client): void {
    this.#letGo(client);
    client.queue.length = 0;
    this.#clients.delete(client.name);
    this.#inGroups.delete(client);
    if (this.#byPort.get(client.port) === client) this.#byPort.delete(client.port);
  }
}
