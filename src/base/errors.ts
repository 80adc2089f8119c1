/** The errors that icefs raises on purpose. Anything else that is thrown is a bug. */

import { printable } from "./printable.ts";

/** Linux's error numbers, which are the same on x86-64 and arm64. */
export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  ESRCH: 3,
  EINTR: 4,
  EIO: 5,
  EBADF: 9,
  EAGAIN: 11,
  ENOMEM: 12,
  EACCES: 13,
  EFAULT: 14,
  EBUSY: 16,
  EEXIST: 17,
  ENODEV: 19,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  EMFILE: 24,
  EFBIG: 27,
  ENOSPC: 28,
  EROFS: 30,
  EPIPE: 32,
  ERANGE: 34,
  ENOSYS: 38,
  ELOOP: 40,
  EBADMSG: 74,
  EMSGSIZE: 90,
  EOPNOTSUPP: 95,
  EADDRINUSE: 98,
  ENOTCONN: 107,
  ETIMEDOUT: 110,
  ESTALE: 116,
  ECANCELED: 125,
  ETOOSMALL: 525,
} as const;

/** An errno's name. */
export type Code = keyof typeof ERRNO;

/** A refusal or failure, with the errno that a system call would return for it. */
export class IcefsError extends Error {
  /** Always `"IcefsError"`. */
  override readonly name: string = "IcefsError";
  /** The errno's name, such as `"EINVAL"`. */
  readonly code: string;
  /** The errno's number on Linux, such as 22. */
  readonly errno: number;

  /** @internal */
  constructor(code: Code, message: string) {
    super(message);
    this.code = code;
    this.errno = ERRNO[code];
  }
}

/** A failure for which the kernel has words of its own, sent as netlink's extended ack. */
export class ExtackError extends IcefsError {
  readonly extack: string;

  constructor(code: Code, extack: string) {
    super(code, extack.replace(/^ice: /, ""));
    this.extack = extack;
  }
}

/** For what a card would answer and icefs does not. The user is told whose lack it is. */
export class NotModelled extends IcefsError {
  readonly what: string;

  constructor(what: string) {
    super("EOPNOTSUPP", `${what} is not modelled`);
    this.what = what;
  }
}

/** For a part of a request that must be there. */
export function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new IcefsError("EINVAL", `${what} is missing or unknown`);
  return value;
}

/** A wrong option or argument: exit status 2 on the command line. */
export class UsageError extends IcefsError {
  constructor(message: string) {
    super("EINVAL", message);
  }
}

/** Lets a bug pass through a `catch` that is meant for our own errors. */
export function expected(error: unknown): IcefsError {
  if (error instanceof IcefsError) return error;
  throw error;
}

/** How the runtime ends its message for a system call that failed. */
const OS_ERROR = / \(os error (\d+)\).*/s;

/** The errno name that an error carries, ours or the runtime's; EIO where there is none. */
export function codeOf(error: unknown): Code {
  const code = (error as { code?: unknown } | undefined)?.code;
  if (typeof code === "string" && Object.hasOwn(ERRNO, code)) return code as Code;
  return codeOfErrno(Number(OS_ERROR.exec(String(error))?.[1]));
}

export function codeOfErrno(errno: number): Code {
  return (Object.keys(ERRNO) as Code[]).find((name) => ERRNO[name] === errno) ?? "EIO";
}

/** An error's reason on one line, without the runtime's "(os error 2): open '…'" tail. */
export function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return message.replace(OS_ERROR, "").replace(/\s*\n\s*/g, " ");
}

/** Runs `action`, and puts `context` in front of the reason if it fails. */
export function withContext<T>(context: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const message = `${context}: ${reasonOf(error)}`;
    if (error instanceof UsageError) throw new UsageError(message);
    // These are bugs, but for the TypeError that Deno makes of EINVAL.
    if (
      (error instanceof TypeError || error instanceof RangeError) && !OS_ERROR.test(error.message)
    ) throw error;
    throw new IcefsError(codeOf(error), message);
  }
}

/** A user's text, made safe and short enough to stand in a one-line message. */
export function quote(text: string): string {
  return printable(JSON.stringify(text.length > 300 ? `${text.slice(0, 300)}...` : text));
}
