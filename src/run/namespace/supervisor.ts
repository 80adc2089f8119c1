/** Answers the calls that the filter stops. */

import type { Kernel } from "../../../fs/sys/tree.ts";
import { concat, getUint, KIB } from "../../base/bytes.ts";
import type { Clock } from "../../base/clock.ts";
import { ERRNO, IcefsError } from "../../base/errors.ts";
import { Layout } from "../../base/layout.ts";
import { sleep, type Task } from "../../base/task.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { POLL } from "../../os/libc.ts";
import { Call } from "./call.ts";
import { ethtoolIoctl } from "./ethtool.ts";
import { CONFIG_GROUP, handleNetlink } from "./generic-netlink.ts";
import { type Client, Sockets } from "./sockets.ts";
import { NUMBER } from "./syscalls.ts";
import { syslogCall } from "./syslog.ts";

/** About the kernel's default send buffer. */
const MAX_SEND_BYTES = 208 * KIB;
const MAX_VECTORS = 1024;
const SOL_NETLINK = 270;
const OPTION = { ADD_MEMBERSHIP: 1, DROP_MEMBERSHIP: 2, CAP_ACK: 10, EXT_ACK: 11 } as const;
/** How soon a slow operation learns that its caller was killed. */
const CHECK_CALLER_US = 50_000;
/** How long a request waits for listeners to read its notifications. */
const CATCH_UP_MS = 1000;

const MESSAGE_HEADER = new Layout(56, { vectors: [16, 8], count: [24, 8] });
const VECTOR = new Layout(16, { address: [0, 8], length: [8, 8] });

function bytesSent(call: Call): Uint8Array {
  let vectors = [{ address: call.long(1), length: call.long(2) }];
  if (call.number === NUMBER.sendmsg) {
    const header = MESSAGE_HEADER.decode(call.read(call.long(1), MESSAGE_HEADER.size));
    if (header.count > MAX_VECTORS) throw new IcefsError("EMSGSIZE", "too many vectors");
    const table = call.read(header.vectors, header.count * VECTOR.size);
    vectors = Array.from({ length: header.count }, (_, i) => VECTOR.decode(table, i * VECTOR.size));
  }
  if (vectors.reduce((sum, { length }) => sum + length, 0) > MAX_SEND_BYTES) {
    throw new IcefsError("EMSGSIZE", "too long");
  }
  return concat(vectors.map(({ address, length }) => call.read(address, length)));
}

export class Supervisor {
  readonly #listener: number;
  readonly #kernel: Kernel;
  readonly #clock: Clock;
  readonly #onBug: (error: unknown) => void;
  readonly #sockets: Sockets;

  constructor(
    listener: number,
    { kernel, clock, onBug }: { kernel: Kernel; clock: Clock; onBug: (error: unknown) => void },
  ) {
    this.#listener = listener;
    this.#kernel = kernel;
    this.#clock = clock;
    this.#onBug = onBug;
    this.#sockets = new Sockets(clock);
  }

  serve(loop: EventLoop): void {
    loop.watch(this.#listener, POLL.IN, (events) => {
      const call = events & POLL.IN ? Call.receive(this.#listener) : undefined;
      if (call) this.#start(call);
      else if (events & POLL.HUP) loop.unwatch(this.#listener);
    });
  }

  #start(call: Call): void {
    const job = this.#kernel.scheduler.spawn(this.#handle(call));
    job.whenDone(() => {
      try {
        call.finish(job.result());
      } catch (error) {
        if (!(error instanceof IcefsError)) this.#onBug(error);
        call.finish(error instanceof IcefsError ? -error.errno : -ERRNO.EIO);
      }
    });
    const watchCaller = (): void => {
      if (job.done) return;
      if (call.isWaiting) this.#clock.after(CHECK_CALLER_US, watchCaller);
      else job.interrupt();
    };
    watchCaller();
  }

  /** Gives undefined for a call that is the kernel's after all. */
  *#handle(call: Call): Task<number | undefined> {
    const sockets = this.#sockets;
    if (call.number === NUMBER.socket) return sockets.open(call);
    if (call.number === NUMBER.syslog) {
      return syslogCall(this.#kernel.log, call, {
        action: call.int(0),
        address: call.long(1),
        length: call.int(2),
      });
    }
    if (call.number === NUMBER.ioctl) {
      if (!call.describeFd(call.int(0))?.startsWith("socket:")) {
        throw new IcefsError("EBADF", "not a socket");
      }
      yield* ethtoolIoctl(this.#kernel.devices, call, call.long(2));
      return 0;
    }
    const client = sockets.find(call, call.int(0));
    if (!client) return undefined;
    if (call.number === NUMBER.setsockopt) return this.#setOption(call, client);

    const bytes = bytesSent(call);
    sockets.bind(client);
    let notified = false;
    yield* handleNetlink(bytes, {
      ...client,
      devices: this.#kernel.devices,
      folders: [call.workingFolder ?? ".", "."],
      reply: (message) => sockets.send(client, message),
      broadcast(message) {
        notified = true;
        sockets.broadcast(message);
      },
    });
    // devlink drops the progress that it has not begun to print when the request ends. On a card,
    // where a flash takes minutes, there never is any.
    for (let ms = 0; notified && ms < CATCH_UP_MS && !sockets.haveCaughtUp(client); ms++) {
      yield* sleep(1);
    }
    return bytes.length;
  }

  #setOption(call: Call, client: Client): number | undefined {
    const option = call.int(2);
    if (call.int(1) !== SOL_NETLINK || !(Object.values(OPTION) as number[]).includes(option)) {
      return undefined;
    }
    const value = call.int(4) >= 4 ? getUint(call.read(call.long(3), 4), 0, 4) : 0;
    if (option === OPTION.CAP_ACK) client.cappedAcks = value !== 0;
    else if (option === OPTION.EXT_ACK) client.extendedAcks = value !== 0;
    else if (value === CONFIG_GROUP) {
      this.#sockets.subscribe(client, option === OPTION.ADD_MEMBERSHIP);
    }
    return 0;
  }
}
