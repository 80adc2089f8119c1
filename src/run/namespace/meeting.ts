/**
 * How the first process of a plain run finds its server. `bin/icefs` mostly starts the two side by
 * side, and a shell cannot give them a socket, so they meet at an abstract address.
 */

import { concat, utf8 } from "../../base/bytes.ts";
import { IcefsError } from "../../base/errors.ts";
import { check, firstReadable, libc, OPEN, readLink } from "../../os/libc.ts";
import { pathOf, programCommand } from "../../os/program.ts";
import { SIGNAL } from "../../os/signals.ts";
import { AF_UNIX, SOCK_SEQPACKET, SOL_SOCKET } from "./handover.ts";
import { endOf, sys } from "./syscalls.ts";

const SO_PEERCRED = 17;
const BACKLOG = 4;
const RETRY_MS = 1;

/** Runs in different containers may share the addresses, and have the same process ids. */
function addressFor(caller: number, watcher: number): Uint8Array {
  const name = `icefs/${readLink("/proc/self/ns/pid")}/${caller}/${watcher}`;
  return concat([new Uint8Array(Uint16Array.of(AF_UNIX).buffer), utf8(`\0${name}`)]);
}

function newSocket(): number {
  return check(sys.socket(AF_UNIX, SOCK_SEQPACKET | OPEN.CLOEXEC, 0), "make a socket");
}

/** Anyone may use an abstract address, so each side looks at the other. */
function peerOf(socket: number): { pid: number; uid: number } {
  const peer = new Uint32Array(3);
  const length = Uint32Array.of(peer.byteLength);
  check(sys.getsockopt(socket, SOL_SOCKET, SO_PEERCRED, peer, length), "ask who is there");
  return { pid: peer[0], uid: peer[1] };
}

/** For the server. Returns what waits for the caller's socket, which is none if the caller ends first. */
export function expectCaller(caller: number): () => number | undefined {
  const [door, address, ended] = [newSocket(), addressFor(caller, Deno.ppid), endOf(caller)];
  check(sys.bind(door, address, address.length), "take the server's address");
  check(sys.listen(door, BACKLOG), "listen at the server's address");
  return () => {
    try {
      while (ended >= 0 && firstReadable([ended, door]) === 1) {
        const socket = check(sys.accept4(door, null, null, OPEN.CLOEXEC), "accept the caller");
        if (peerOf(socket).pid === caller) return socket;
        libc.close(socket);
      }
    } finally {
      for (const fd of [door, ended]) libc.close(fd);
    }
  };
}

/** The shell that is the server's parent, and lives as long as it does. */
function watcher(): number | undefined {
  const pid = Number(Deno.env.get("ICEFS_SERVER"));
  return pid > 1 ? pid : undefined;
}

function startServer(): void {
  const server = programCommand(new URL("./server-main.ts", import.meta.url), [`${Deno.pid}`]);
  const { stdout } = new Deno.Command("/bin/sh", {
    args: [pathOf(new URL("./start-server.sh", import.meta.url)), ...server],
    stderr: "inherit",
  }).outputSync();
  Deno.env.set("ICEFS_SERVER", new TextDecoder().decode(stdout));
}

/** Returns the socket to the server, once that listens. */
export function callServer(): number {
  if (watcher() === undefined) startServer();
  const pid = watcher();
  if (pid === undefined) {
    throw new IcefsError(
      "ENOENT",
      "cannot run setsid: install the package util-linux, and have it on PATH",
    );
  }
  const [socket, address, ended] = [newSocket(), addressFor(Deno.pid, pid), endOf(pid)];
  while (sys.connect(socket, address, address.length) < 0) {
    if (ended < 0 || firstReadable([ended], RETRY_MS) === 0) {
      throw new IcefsError("EIO", "the server of this run did not start");
    }
  }
  libc.close(ended);
  if (peerOf(socket).uid === libc.geteuid()) return socket;
  throw new IcefsError("EPERM", "another user has taken the address of this run's server");
}

/** For a run that has failed to start. */
export function dismissServer(): void {
  const pid = watcher();
  if (pid === undefined) return;
  // Its group exists only once it has called setsid.
  for (const target of [pid, -pid]) sys.kill(target, SIGNAL.SIGKILL);
}
