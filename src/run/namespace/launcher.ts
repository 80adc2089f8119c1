/** `icefs run`, inside the user namespace: lays out the files, installs the filter, and becomes the command. */

import { ERRNO, quote } from "../../base/errors.ts";
import { cText, errno, libc, strerror, tell } from "../../os/libc.ts";
import { failureStatus } from "../../os/output.ts";
import { SIGNAL } from "../../os/signals.ts";
import { callersOpenFiles, commandEnvironment, lastArguments } from "../environment.ts";
import { userShell } from "../shell.ts";
import { installFilter } from "./filter.ts";
import { handOver, type LaunchOrder } from "./handover.ts";
import { dismissServer } from "./meeting.ts";
import { enterMountNamespace } from "./mounts.ts";
import { exec, sys } from "./syscalls.ts";
import { CARDS_FOLDER, layOutView, SHELL_FOLDER } from "./view.ts";

const RLIMIT_NOFILE = 7;

/** Undoes what Deno has changed for itself. */
export function restoreProcess(): void {
  sys.signal(SIGNAL.SIGPIPE, null);
  const limits = new BigUint64Array(2);
  const openFiles = callersOpenFiles();
  if (openFiles !== undefined && sys.getrlimit(RLIMIT_NOFILE, limits) === 0) {
    sys.setrlimit(RLIMIT_NOFILE, BigUint64Array.of(openFiles, limits[1]));
  }
}

/** Returns what becomes the command, or else gives the status to exit with. */
function prepareCommand(command: string[]): () => number {
  const shell = command.length === 0 ? userShell(SHELL_FOLDER) : undefined;
  const words = shell?.words.map(cText) ?? lastArguments(command.length);
  const environment = commandEnvironment(CARDS_FOLDER, shell?.variables);
  restoreProcess();
  return () => {
    exec(words, environment);
    const reason = errno();
    tell(`cannot run ${quote((shell?.words ?? command)[0])}: ${strerror(reason)}`);
    return reason === ERRNO.ENOENT ? 127 : 126;
  };
}

/** Returns 0 once the server serves and the files are in place. */
function moveIn({ socket, firmwarePath }: LaunchOrder): number {
  enterMountNamespace();
  const { fuse, finish } = layOutView(firmwarePath);
  // Nothing may call statfs from here until the server listens.
  const listener = installFilter();
  const status = handOver(socket, { fuse, listener });
  // With these open, a server that died would leave us waiting for good.
  for (const fd of [socket, fuse, listener]) libc.close(fd);
  if (status === 0) finish();
  return status;
}

/** Returns only on failure, with the exit status. With no command it starts the user's shell. */
export function launch(command: string[], order: LaunchOrder): number {
  try {
    // First, since the server is still busy.
    const becomeCommand = prepareCommand(command);
    return moveIn(order) || becomeCommand();
  } catch (error) {
    dismissServer();
    return failureStatus(error);
  }
}
