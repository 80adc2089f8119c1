/** The cards of an `icefs run`, served for as long as its command lives. */

import { codeOf } from "../../base/errors.ts";
import { liveSurroundings, uptimeUs } from "../../machine/surroundings.ts";
import { EventLoop } from "../../os/event-loop.ts";
import { reopenStandardInput } from "../../os/files.ts";
import { libc, POLL, readLink } from "../../os/libc.ts";
import { failureStatus } from "../../os/output.ts";
import { SIGNAL } from "../../os/signals.ts";
import { Account, endingOf, POWER_LOSS, POWER_LOSS_NOTICE } from "../account.ts";
import { Notices } from "../notices.ts";
import {
  answer,
  type Descriptors,
  receiveMessage,
  sendMessage,
  type ServerOrder,
  takeOver,
  type Verdict,
  type Waited,
} from "./handover.ts";
import { Lifetime } from "./lifetime.ts";
import { Sandbox } from "./sandbox.ts";

/** Returns what serves until the command and all that it has started are gone. */
function serve(
  sandbox: Sandbox,
  { order, account, descriptors }: {
    order: ServerOrder;
    account: Account;
    descriptors: Descriptors;
  },
): () => Promise<Waited | undefined> {
  const { waiter } = order;
  const { surroundings: { clock }, notices, recorder } = account;
  const loop = new EventLoop(clock);
  // First, since it makes sure that the command's files are not the host's.
  const lifetime = new Lifetime(descriptors.pid, { loop, clock, notices });
  sandbox.serve(descriptors, loop);
  recorder?.begin(sandbox.states());
  const cutPower = (): void => {
    notices.say(POWER_LOSS_NOTICE);
    lifetime.killAll();
  };
  sandbox.powerLost.listen(cutPower);
  if (!sandbox.hasPower) cutPower();

  let waited: Waited | undefined;
  if (waiter !== undefined) {
    loop.watch(waiter, POLL.IN, () => {
      loop.unwatch(waiter);
      waited = receiveMessage(waiter);
      // To kill the waiter is to kill the command.
      if (!waited) lifetime.killAll();
    });
  }
  return async () => {
    await loop.run();
    return waiter === undefined ? undefined : waited ?? receiveMessage(waiter);
  };
}

/** Ctrl-C often finds the launcher waiting for us. Whoever killed it needs no telling. */
function isLossOf({ pid }: Descriptors, error: unknown): boolean {
  return ["ENOENT", "ESRCH"].includes(codeOf(error)) && !readLink(`/proc/${pid}/ns/mnt`);
}

/** `socket` brings the order, and later the launcher's descriptors. */
export async function serveSandbox(socket: number): Promise<void> {
  const order = receiveMessage<ServerOrder>(socket);
  if (!order) return;
  const { options, input, waiter } = order;
  if (input !== undefined) {
    libc.dup2(input, 0);
    reopenStandardInput();
  }
  const account = await Account.open(liveSurroundings(uptimeUs()), {
    notices: new Notices(options),
    options,
    mode: "plain",
  });
  let descriptors: Descriptors | undefined;
  let sandbox: Sandbox;
  let run: () => Promise<Waited | undefined>;
  try {
    sandbox = new Sandbox(options.cards, { account });
    descriptors = takeOver(socket);
    if (!descriptors) return;
    run = serve(sandbox, { order, account, descriptors });
  } catch (error) {
    if (descriptors && isLossOf(descriptors, error)) return;
    if (descriptors ?? takeOver(socket)) answer(socket, failureStatus(error));
    return;
  }
  answer(socket, 0);
  // A waiter that says nothing was killed, and without one nothing asks how the command ended.
  const { exit, command } = await run() ?? { exit: { signal: SIGNAL.SIGKILL }, command: [] };
  const functions = sandbox.states();
  const ending = sandbox.hasPower ? endingOf(exit) : POWER_LOSS;
  const end = { ending, functions, unfired: sandbox.machine.unfired() };
  const verdict: Verdict = { status: await account.close(end, { command, options }) };
  if (waiter !== undefined) sendMessage(waiter, verdict);
}
