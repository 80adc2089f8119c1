/** The calls on a socket that stands in for generic netlink. */

import { latin1 } from "../../../base/bytes.ts";
import { IcefsError } from "../../../base/errors.ts";
import { sleep, type Task } from "../../../base/task.ts";
import type { Call } from "../call.ts";
import type { Answer, Work } from "../open-calls.ts";
import type { Family, Sender } from "./family.ts";
import { handleDatagram } from "./generic.ts";
import {
  addressGiven,
  datagramsSent,
  hideSender,
  readInt,
  reportAddress,
  reportSent,
} from "./socket-arguments.ts";
import { type Client, groupBit, type Sockets } from "./sockets.ts";

const SOL_NETLINK = 270;
const OPTION = { ADD_MEMBERSHIP: 1, DROP_MEMBERSHIP: 2, CAP_ACK: 10, EXT_ACK: 11 } as const;
/** How long a request waits for listeners to read its notifications. */
const CATCH_UP_MS = 1000;

interface Services {
  readonly sockets: Sockets;
  readonly families: readonly Family[];
  sender(): Sender;
  /** The caller is reading, and so has come back from its send. */
  onReceive(): void;
}

function send(call: Call, client: Client, services: Services): Work {
  const { sockets, families } = services;
  const datagrams = datagramsSent(call);
  const sender = services.sender();
  function* carryOut(): Task<Answer> {
    sockets.bind(client, { pid: call.pid });
    client.hasNewReply = false;
    const awaited = new Set<number>();
    for (const datagram of datagrams) {
      yield* handleDatagram(datagram, {
        families,
        sender,
        peer: client,
        waitForListeners: (group) => awaited.add(group),
        send(reply): void {
          client.hasNewReply = true;
          sockets.send(client, reply);
        },
      });
    }
    for (const group of awaited) {
      for (let ms = 0; ms < CATCH_UP_MS && !sockets.haveCaughtUp(group, client); ms++) {
        yield* sleep(1);
      }
    }
    return (latest) => reportSent(latest, datagrams);
  }
  return {
    signature: JSON.stringify([call.name, client.name, ...datagrams.map(latin1)]),
    task: carryOut(),
    hasEffect: true,
    isUnconfirmed: () => client.hasNewReply,
  };
}

function setOption(call: Call, client: Client, sockets: Sockets): 0 | undefined {
  const option = call.int(2);
  if (call.int(1) !== SOL_NETLINK || !Object.values<number>(OPTION).includes(option)) {
    return undefined;
  }
  const value = call.int(4) >= 4 ? readInt(call, call.long(3)) : 0;
  if (option === OPTION.CAP_ACK) client.cappedAcks = value !== 0;
  else if (option === OPTION.EXT_ACK) client.extendedAcks = value !== 0;
  else if (value === 0) throw new IcefsError("EINVAL", "there is no group 0");
  else {
    const joined = option === OPTION.ADD_MEMBERSHIP ? groupBit(value) : 0;
    sockets.setGroups(client, client.groups & ~groupBit(value) | joined);
  }
  return 0;
}

/** Gives undefined for a call that is the kernel's, or whose rest is. */
export function socketCall(call: Call, services: Services): Work | number | undefined {
  const { sockets } = services;
  const client = sockets.find(call, call.int(0));
  if (!client) return undefined;
  switch (call.name) {
    case "bind": {
      const { port, groups } = addressGiven(call);
      sockets.bind(client, { port, pid: call.pid });
      sockets.setGroups(client, groups);
      return 0;
    }
    case "getsockname":
      return client.groups === 0 ? undefined : reportAddress(call, client);
    case "setsockopt":
      return setOption(call, client, sockets);
    case "write":
    case "writev":
    case "sendto":
    case "sendmsg":
    case "sendmmsg":
      return send(call, client, services);
    default:
      client.hasNewReply = false;
      services.onReceive();
      if (call.name?.startsWith("recv")) hideSender(call);
      return undefined;
  }
}
