/** The seccomp filter that sends devlink's, ethtool's and dmesg's calls to the server. */

import { ERRNO, IcefsError } from "../../base/errors.ts";
import { addressOf, errno, strerror } from "../../os/libc.ts";
import { type CallName, numberOf } from "./call.ts";
import { HOST_CALLS, type Range } from "./host-calls.ts";
import { AF_NETLINK, ARCH, NETLINK_GENERIC, NUMBER, SIOCETHTOOL, sys } from "./syscalls.ts";

/** Where our netlink sockets go: out of most programs' way, and below 1,024 since devlink uses select. */
export const SOCKET_FDS = { first: 960, last: 1023 } as const;

const OP = { LOAD: 0x20, IF_EQUAL: 0x15, IF_ABOVE: 0x25, IF_AT_LEAST: 0x35, RETURN: 0x06 } as const;
const FIELD = { NUMBER: 0, ARCH: 4, ARGUMENTS: 16 } as const;
const ACTION = {
  ALLOW: 0x7fff0000,
  NOTIFY: 0x7fc00000,
  NO_SUCH_CALL: 0x00050000 + ERRNO.ENOSYS,
} as const;
const X32_CALLS = 0x40000000;
const SET_MODE_FILTER = 1n;
const NEW_LISTENER = 8n;
const WAIT_KILLABLE = 32n;

const SOCKET_CALLS: readonly CallName[] = [
  "bind",
  "getsockname",
  "setsockopt",
  "write",
  "writev",
  "sendto",
  "sendmsg",
  "sendmmsg",
  "recvfrom",
  "recvmsg",
  "recvmmsg",
];
/** These need no help, but they show that a send has returned. */
const READS: readonly CallName[] = ["read", "readv"];

type Instruction = [op: number, ifTrue: number, ifFalse: number, value: number];

/** Falls through unless it is this call and the low half of each argument lies in its range. */
function rule(call: number, action: number, ...ranges: Range[]): Instruction[] {
  const tests = ranges.flatMap(([argument, min, max], i): Instruction[] => {
    const toEnd = 3 * (ranges.length - i - 1) + 1;
    return [[OP.LOAD, 0, 0, FIELD.ARGUMENTS + 8 * argument], [OP.IF_AT_LEAST, 0, toEnd + 1, min], [
      OP.IF_ABOVE,
      toEnd,
      0,
      max,
    ]];
  });
  return [[OP.LOAD, 0, 0, FIELD.NUMBER], [OP.IF_EQUAL, 0, tests.length + 1, call], ...tests, [
    OP.RETURN,
    0,
    0,
    action,
  ]];
}

function program(socketCalls: readonly CallName[]): Instruction[] {
  const onOurSocket: Range = [0, SOCKET_FDS.first, SOCKET_FDS.last];
  return [
    // Another ABI has other numbers, and io_uring makes sockets unseen: either could reach a real card.
    [OP.LOAD, 0, 0, FIELD.ARCH],
    [OP.IF_EQUAL, 0, 2, ARCH],
    [OP.LOAD, 0, 0, FIELD.NUMBER],
    [OP.IF_AT_LEAST, 0, 1, X32_CALLS],
    [OP.RETURN, 0, 0, ACTION.NO_SUCH_CALL],
    ...rule(NUMBER.io_uring_setup, ACTION.NO_SUCH_CALL),
    ...rule(numberOf("socket"), ACTION.NOTIFY, [0, AF_NETLINK, AF_NETLINK], [
      2,
      NETLINK_GENERIC,
      NETLINK_GENERIC,
    ]),
    ...rule(numberOf("ioctl"), ACTION.NOTIFY, [1, SIOCETHTOOL, SIOCETHTOOL]),
    ...rule(numberOf("syslog"), ACTION.NOTIFY),
    ...socketCalls.flatMap((name) => rule(numberOf(name), ACTION.NOTIFY, onOurSocket)),
    ...HOST_CALLS.flatMap(([call, ...ranges]) => rule(call, ACTION.NOTIFY, ...ranges)),
    [OP.RETURN, 0, 0, ACTION.ALLOW],
  ];
}

/** From Linux 5.19 on, only a fatal signal takes a caller away once the server has its call. */
export function callersWait(): boolean {
  // The kernel looks at the flags first, and only then misses the program.
  sys.seccomp(BigInt(NUMBER.seccomp), SET_MODE_FILTER, NEW_LISTENER | WAIT_KILLABLE, null);
  return errno() === ERRNO.EFAULT;
}

/** Filters this thread and whatever it executes, and returns the listener. */
export function installFilter(): number {
  const waits = callersWait();
  const instructions = program(waits ? SOCKET_CALLS : [...SOCKET_CALLS, ...READS]);
  // `struct sock_fprog`, with the instructions behind it.
  const whole = new BigUint64Array(2 + instructions.length);
  whole.set([BigInt(instructions.length), addressOf(whole) + 16n]);
  new Uint32Array(whole.buffer, 16).set(
    instructions.flatMap((
      [op, ifTrue, ifFalse, value],
    ) => [op | ifTrue << 16 | ifFalse << 24, value]),
  );
  const flags = waits ? NEW_LISTENER | WAIT_KILLABLE : NEW_LISTENER;
  const listener = sys.seccomp(BigInt(NUMBER.seccomp), SET_MODE_FILTER, flags, whole);
  if (listener >= 0) return listener;
  throw new IcefsError(
    "EPERM",
    errno() === ERRNO.EBUSY
      ? 'another seccomp supervisor is in charge already, such as an outer "icefs run"; start from outside it'
      : `seccomp user notification is not allowed here (${
        strerror(errno())
      }): it needs Linux 5.9 with ` +
        'CONFIG_SECCOMP_FILTER, and in a container "--security-opt seccomp=unconfined"',
  );
}
