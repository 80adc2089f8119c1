/** Firmware's locks, which the functions of a card contend for. */

import { OPCODE } from "../protocol/commands.ts";
import { STATUS } from "../protocol/descriptor.ts";
import { COMMAND_TIMEOUT_US } from "./queues.ts";
import { ACCESS, GLOBAL_LOCK, HOLD_MS, RESOURCE, RESOURCE_ID } from "../protocol/locks.ts";
import { IcefsError } from "../base/errors.ts";
import { attempt, sleep, type Task } from "../base/task.ts";
import { type Channel, CommandError, lastStatus } from "./channel.ts";

const POLL_MS = 10;
const NVM_TIMEOUT_MS = 180_000;
const GLOBAL_TIMEOUT_MS = 5000;
const RELEASE_TIMEOUT_MS = 10 * COMMAND_TIMEOUT_US / 1000;

interface Answer {
  readonly error?: IcefsError;
  /** How long the present holder may keep the lock. */
  readonly leftMs: number;
}

function* request(
  channel: Channel,
  wanted: { id: number; access: number; timeoutMs: number },
): Task<Answer> {
  const params = RESOURCE.encode(wanted);
  const result = yield* attempt(channel.send(OPCODE.req_res, { params }));
  const error = result instanceof IcefsError ? result : undefined;
  const reply = RESOURCE.decode(
    result instanceof CommandError ? result.reply.params : error ? params : result as Uint8Array,
  );

  if (wanted.id !== RESOURCE_ID.GLOBAL_CONFIG) {
    return { error, leftMs: error && lastStatus(error) === STATUS.EBUSY ? reply.timeoutMs : 0 };
  }
  // For this lock the driver believes the reply's status field alone, even if the command failed.
  switch (reply.globalStatus) {
    case GLOBAL_LOCK.GRANTED:
      return { leftMs: 0 };
    case GLOBAL_LOCK.DONE:
      return { error: new IcefsError("EALREADY", "the card is configured already"), leftMs: 0 };
    default:
      return {
        error: error ?? new IcefsError("EIO", "the global lock is held"),
        leftMs: reply.timeoutMs,
      };
  }
}

function* acquire(
  channel: Channel,
  { patienceMs = Infinity, ...wanted }: {
    id: number;
    access: number;
    timeoutMs: number;
    patienceMs?: number;
  },
): Task {
  let { error, leftMs } = yield* request(channel, wanted);
  for (let budgetMs = leftMs; error && budgetMs > 0 && leftMs > 0; budgetMs -= POLL_MS) {
    if (leftMs > patienceMs) {
      throw new IcefsError("EBUSY", "an update holds the flash; try again when it has ended");
    }
    if ((yield { timeoutUs: POLL_MS * 1000, interruptible: true }) === "interrupt") {
      throw new IcefsError("EINTR", "interrupted by a signal");
    }
    ({ error, leftMs } = yield* request(channel, { ...wanted, timeoutMs: leftMs }));
  }
  if (error) throw error;
}

/** Never fails: a lock that cannot be given back runs out by itself. */
export function* release(channel: Channel, id: number): Task {
  const params = RESOURCE.encode({ id });
  for (let spentMs = 0; spentMs < RELEASE_TIMEOUT_MS && !channel.destroyed; spentMs++) {
    const result = yield* attempt(channel.send(OPCODE.release_res, { params }));
    if (!(result instanceof IcefsError) || result.code !== "EIO") return;
    if (result instanceof CommandError && result.reply.status === undefined) {
      spentMs += COMMAND_TIMEOUT_US / 1000;
    }
    yield* sleep(1);
  }
}

/** `"read-now"` waits for other readers, but gives EBUSY rather than wait for an update. */
export type NvmAccess = "read" | "read-now" | "write";

/** Runs `task` under the NVM lock. `explain` may report and replace a failure to get the lock. */
export function* withNvmLock<T>(
  channel: Channel,
  { access, explain }: { access: NvmAccess; explain?: (error: IcefsError) => IcefsError },
  task: Task<T>,
): Task<T> {
  const error = yield* attempt(acquire(channel, {
    id: RESOURCE_ID.NVM,
    access: access === "write" ? ACCESS.WRITE : ACCESS.READ,
    timeoutMs: NVM_TIMEOUT_MS,
    patienceMs: access === "read-now" ? HOLD_MS.NVM_READ : Infinity,
  }));
  if (error) throw explain?.(error) ?? error;
  try {
    return yield* task;
  } finally {
    yield* release(channel, RESOURCE_ID.NVM);
  }
}

/** Throws EALREADY if some function has configured the card since its last core reset. */
export function acquireGlobalLock(channel: Channel): Task {
  return acquire(channel, {
    id: RESOURCE_ID.GLOBAL_CONFIG,
    access: ACCESS.WRITE,
    timeoutMs: GLOBAL_TIMEOUT_MS,
  });
}
