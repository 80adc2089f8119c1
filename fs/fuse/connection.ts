/**
 * Messages to and from the kernel, each of which is one system call. Going through libfuse would
 * add a call back into JavaScript and several objects to each.
 */

import { KIB, MIB } from "../../src/base/bytes.ts";
import { ERRNO } from "../../src/base/errors.ts";
import { errno, FCNTL, libc, OPEN } from "../../src/os/libc.ts";
import { IN, OUT_HEADER, SIZE } from "./protocol.ts";

export const MAX_WRITE_BYTES = MIB;

const WORD = 2 ** 32;
const DATA_AT = SIZE.in_header + SIZE.write_in;
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Bound at once, which V8 makes the most of, and with lengths of 32 bits, so that no BigInt is made. */
const io = Deno.dlopen("libc.so.6", {
  read: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "u32"], result: "i32" },
}).symbols;

// All connections share these, since a thread serves one request at a time.
const input = new Uint8Array(MAX_WRITE_BYTES + 4 * KIB);
const inputView = new DataView(input.buffer);
/** By length. Making a view would cost as much as all the rest of a short write. */
const shortData = Array.from({ length: 32 }, (_, n) => input.subarray(DATA_AT, DATA_AT + n));
let output = new Uint8Array(MIB + SIZE.out_header);
let outputView = new DataView(output.buffer);

function longAt(at: number): number {
  return inputView.getUint32(at, true) + inputView.getInt32(at + 4, true) * WORD;
}

function setLong(at: number, value: number): void {
  outputView.setUint32(at, value, true);
  outputView.setUint32(at + 4, value / WORD, true);
}

/** The last request that was received. Offsets count from the end of its header. */
export const request = {
  opcode: (): number => inputView.getUint32(IN.in_header.opcode, true),
  id: (): number => longAt(IN.in_header.unique),
  inodeNumber: (): number => inputView.getUint32(IN.in_header.nodeid, true),
  /** The id of the thread that waits for the answer. */
  caller: (): number => inputView.getUint32(IN.in_header.pid, true),
  /** Also for a field of 8 bytes whose values are ours, and so small. */
  word: (at: number): number => inputView.getUint32(SIZE.in_header + at, true),
  long: (at: number): number => longAt(SIZE.in_header + at),
  /** What a write carries. */
  data: (length: number): Uint8Array =>
    shortData[length] ?? input.subarray(DATA_AT, DATA_AT + length),
  name: (): string =>
    decoder.decode(input.subarray(SIZE.in_header, input.indexOf(0, SIZE.in_header))),
};

export class Connection {
  #fd: number;

  constructor(fd: number) {
    this.#fd = fd;
    libc.fcntl(fd, FCNTL.SET_FL, OPEN.NONBLOCK);
  }

  receive(): "request" | "none" | "ended" {
    const length = io.read(this.#fd, input, input.length);
    if (length >= SIZE.in_header) return "request";
    // ENOENT: its caller took the request back.
    const isPassing = errno() === ERRNO.EAGAIN || errno() === ERRNO.EINTR ||
      errno() === ERRNO.ENOENT;
    return length < 0 && isPassing ? "none" : "ended";
  }

  /** With 0, a success that carries nothing. */
  replyErrno(id: number, errno: number): void {
    // -0 is no integer to V8.
    this.#send(id, 0 - errno, 0);
  }

  reply(id: number, body: Uint8Array): void {
    this.#send(id, 0, this.#put(body));
  }

  /** For the structures that are one number of 8 bytes, or one of 4 and padding. */
  replyNumber(id: number, value: number): void {
    setLong(SIZE.out_header, value);
    this.#send(id, 0, 8);
  }

  /** `struct fuse_open_out`. Returns false if the caller has gone. */
  replyOpened(id: number, handle: number, flags: number): boolean {
    setLong(SIZE.out_header, handle);
    setLong(SIZE.out_header + 8, flags);
    return this.#send(id, 0, 16);
  }

  notify(code: number, body: Uint8Array): void {
    this.#send(0, code, this.#put(body));
  }

  /** Whatever is sent later goes nowhere, and not to the next owner of the descriptor's number. */
  end(): void {
    this.#fd = -1;
  }

  #put(body: Uint8Array): number {
    // Reads can be this long where pages are larger than 4 KiB.
    if (SIZE.out_header + body.length > output.length) {
      output = new Uint8Array(SIZE.out_header + body.length);
      outputView = new DataView(output.buffer);
    }
    output.set(body, SIZE.out_header);
    return body.length;
  }

  #send(id: number, error: number, bodyBytes: number): boolean {
    const length = SIZE.out_header + bodyBytes;
    outputView.setUint32(OUT_HEADER.len, length, true);
    outputView.setInt32(OUT_HEADER.error, error, true);
    setLong(OUT_HEADER.unique, id);
    return io.write(this.#fd, output, length) === length;
  }
}
