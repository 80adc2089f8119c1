/** Firmware's locks, which the functions of a card contend for. */

import { OPCODE } from "../protocol/commands.ts";
import { STATUS } from "../protocol/descriptor.ts";
import { COMMAND_TIMEOUT_US } from "./queues.ts";
import { ACCESS, GLOBAL_LOCK, HOLD_MS, RESOURCE, RESOURCE_ID } from "../protocol/locks.ts";
import { expected, IcefsError } from "../base/errors.ts";
import { attempt, sleep, type Task } from "../base/task.ts";
import { type Channel, CommandError, lastStatus } from "./channel.ts";

const POLL_MS = 10;
const NVM_TIMEOUT_MS = 180_000;
const GLOBAL_TIMEOUT_MS = 5000;
const RELEASE_TIMEOUT_MS = 10 * COMMAND_TIMEOUT_US / 1000;

interface Wanted {
  readonly id: number;
  readonly access: number;
  readonly timeoutMs: number;
}

interface Answer {
  readonly error?: IcefsError;
  /** How long the present holder may keep the lock. */
  readonly leftMs: number;
  /** Nobody needs the global lock any more. */
  readonly isDone?: boolean;
}

const GRANTED: Answer = { leftMs: 0 };

function* request(channel: Channel, wanted: Wanted): Task<Answer> {
  let params = RESOURCE.encode(wanted);
  let error: IcefsError | undefined;
  try {
    params = yield* channel.send(OPCODE.req_res, { params });
  } catch (failure) {
    error = expected(failure);
    if (error instanceof CommandError) params = error.reply.params;
  }
  if (wanted.id !== RESOURCE_ID.GLOBAL_CONFIG) {
    if (!error) return GRANTED;
    const isHeld = lastStatus(error) === STATUS.EBUSY;
    return { error, leftMs: isHeld ? RESOURCE.get(params, "timeoutMs") : 0 };
  }
  // For this lock the driver believes the reply's status field alone, even if the command failed.
  const { globalStatus, timeoutMs: leftMs } = RESOURCE.decode(params);
  if (globalStatus === GLOBAL_LOCK.GRANTED) return GRANTED;
  if (globalStatus === GLOBAL_LOCK.DONE) return { leftMs: 0, isDone: true };
  return { error: error ?? new IcefsError("EIO", "the global lock is held"), leftMs };
}

function* acquire(channel: Channel, wanted: Wanted, patienceMs = Infinity): Task<Answer> {
  let answer = yield* request(channel, wanted);
  for (let budgetMs = answer.leftMs; budgetMs > 0 && answer.leftMs > 0; budgetMs -= POLL_MS) {
    if (answer.leftMs > patienceMs) {
      const message = "an update holds the flash; try again when it has ended";
      return { ...answer, error: new IcefsError("EBUSY", message) };
    }
    if ((yield { timeoutUs: POLL_MS * 1000, interruptible: true }) === "interrupt") {
      return { ...answer, error: new IcefsError("EINTR", "interrupted by a signal") };
    }
    answer = yield* request(channel, { ...wanted, timeoutMs: answer.leftMs });
  }
  return answer;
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
  const wanted = {
    id: RESOURCE_ID.NVM,
    access: access === "write" ? ACCESS.WRITE : ACCESS.READ,
    timeoutMs: NVM_TIMEOUT_MS,
  };
  const patienceMs = access === "read-now" ? HOLD_MS.NVM_READ : Infinity;
  const { error } = yield* acquire(channel, wanted, patienceMs);
  if (error) throw explain?.(error) ?? error;
  try {
    return yield* task;
  } finally {
    yield* release(channel, RESOURCE_ID.NVM);
  }
}

/** False, with no lock, if some function has configured the card since its last core reset. */
export function* acquireGlobalLock(channel: Channel): Task<boolean> {
  const { error, isDone } = yield* acquire(channel, {
    id: RESOURCE_ID.GLOBAL_CONFIG,
    access: ACCESS.WRITE,
    timeoutMs: GLOBAL_TIMEOUT_MS,
  });
  if (error) throw error;
  return !isDone;
}
