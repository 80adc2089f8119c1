/** Cards in the caller's process. */

import { cardTree } from "../../fs/tree.ts";
import { utf8 } from "../base/bytes.ts";
import { Clock } from "../base/clock.ts";
import { IcefsError, quote } from "../base/errors.ts";
import { Scheduler } from "../base/scheduler.ts";
import { checkShape, checkShapes, either, IS, type Shapes } from "../base/shape.ts";
import type { Task } from "../base/task.ts";
import type { TraceEntry } from "../card/trace.ts";
import { Machine } from "../machine/machine.ts";
import type { CardOptions } from "../machine/options.ts";
import { readTemplates } from "../machine/templates.ts";
import { listFolder, readFile, writeFile } from "./tree-access.ts";

/** How a command is to fail. */
export interface Fault {
  /**
   * Firmware's status, such as `"EBUSY"`, or `"timeout"`, or `"power-loss"`, after which the card
   * comes back as from a power cycle. Default: `"EIO"`.
   */
  status?: string;
  /** How many commands fail. Default: 1. */
  count?: number | "always";
  /** How many matching commands pass first. Default: 0. */
  after?: number;
  /** The card accepts an erase, write or bank switch, and fails it in its completion event. */
  inEvent?: boolean;
}

const FAULT: Shapes<Fault> = {
  status: IS.text,
  count: either(IS.number, "always"),
  after: IS.number,
  inEvent: IS.boolean,
};

/**
 * One function of a card. Paths are relative to its folder, and a failure is an
 * {@linkcode IcefsError} with the errno that the file would give.
 *
 * With `timing: "real"`, a slow operation's promise settles when the clock has been advanced past it.
 */
export interface PhysicalFunction {
  /** Such as `"0000:18:00.0"`. */
  readonly address: string;
  /** The names in a folder; by default, in the function's own. */
  list(path?: string): string[];
  /** Reads a file to its end. */
  read(path: string): Promise<Uint8Array>;
  /** Reads a file to its end, as UTF-8. */
  readText(path: string): Promise<string>;
  /** Opens a file, writes all of `data` in one call, and closes it. */
  write(path: string, data: string | Uint8Array): Promise<void>;
  /**
   * Makes the next command with this opcode, or with `"any"`, fail as `sim/fail` does. Writing `clear` there ends all faults.
   *
   * ```ts
   * import assert from "node:assert/strict";
   * import { createCards } from "../../mod.ts";
   *
   * using cards = createCards();
   * const pf = cards.pf();
   * pf.fail("fw_logs_config", { status: "EBUSY" });
   * await assert.rejects(pf.write("fwlog/enable", "1"), { code: "EIO", errno: 5 });
   * await pf.write("fwlog/enable", "1");
   * ```
   */
  fail(opcode: string | number, fault?: Fault): void;
  /**
   * Calls `listener` as each AdminQ exchange ends, until the returned function is called.
   *
   * ```ts
   * import assert from "node:assert/strict";
   * import { createCards } from "../../mod.ts";
   *
   * using cards = createCards();
   * const names: string[] = [];
   * const stop = cards.pf().watch((entry) => names.push(entry.name));
   * await cards.pf().write("fwlog/enable", "1");
   * stop();
   * assert.deepEqual(names, ["fw_logs_config", "fw_logs_register"]);
   * ```
   */
  watch(listener: (entry: TraceEntry) => void): () => void;
}

/** Cards in this process. Disposing of them frees their `state` folder. */
export interface Cards extends Disposable {
  /** The PCI address of every function. */
  readonly addresses: readonly string[];
  /** A function by its address; by default, the first. */
  pf(address?: string): PhysicalFunction;
  /** Moves the cards' clock on, which nothing else does. */
  advance(milliseconds: number): void;
  /**
   * The rules that have taken no command so far, however they were given.
   *
   * ```ts
   * import assert from "node:assert/strict";
   * import { buildFirmware, createCards } from "../../mod.ts";
   *
   * using cards = createCards({ fail: ["nvm_write power-loss after 40", "nvm_update_empr"] });
   * await assert.rejects(cards.pf().write("nvm/update", buildFirmware()), { code: "EIO" });
   * assert.deepEqual(cards.unfired(), ["nvm_update_empr EIO"]);
   * ```
   */
  unfired(): string[];
}

/**
 * Makes cards, with no FUSE and no permission but to read the files that the options name.
 *
 * ```ts
 * import assert from "node:assert/strict";
 * import { createCards, decodeLog } from "../../mod.ts";
 *
 * using cards = createCards({ logRate: 1000, seed: 7 });
 * const pf = cards.pf();
 * await pf.write("fwlog/modules/all", "verbose");
 * await pf.write("fwlog/enable", "1");
 * cards.advance(2000);
 * assert.equal(decodeLog(await pf.read("fwlog/data")).length, 2000);
 * ```
 */
export function createCards(options: CardOptions = {}): Cards {
  const clock = new Clock();
  // Thrown outside the card, where it fails the test and leaves the card in one piece.
  const onBug = (error: unknown): void =>
    queueMicrotask(() => {
      throw error;
    });
  const machine = new Machine(options, { clock, notice() {}, onBug, readTemplates });
  const scheduler = new Scheduler(clock, { instant: false, onBug });
  const root = cardTree(machine.functions);
  const addresses = [...machine.functions.keys()];
  let disposed = false;

  function run<T>(task: Task<T>): Promise<T> {
    if (disposed) return Promise.reject(new IcefsError("ENODEV", "the cards were disposed of"));
    const job = scheduler.spawn(task);
    return new Promise<void>((resolve) => job.whenDone(resolve)).then(() => job.result());
  }

  function pf(address = addresses[0]): PhysicalFunction {
    checkShape("the address", address, IS.text);
    const port = machine.functions.get(address)?.();
    if (!port) {
      throw new IcefsError(
        "ENODEV",
        `there is no function at ${quote(address)}; the first is ${addresses[0]}`,
      );
    }
    const inTree = (path: string): string => {
      checkShape("the path", path, IS.text);
      return `${address}/${path}`;
    };
    const read = async (path: string): Promise<Uint8Array> =>
      await run(readFile(root, inTree(path)));
    const { trace: { watchers }, faults } = port.card.functions[port.device.pf];
    return {
      address,
      list: (path = "") => listFolder(root, inTree(path)),
      read,
      readText: async (path) => new TextDecoder().decode(await read(path)),
      async write(path, data) {
        checkShape("the data", data, either(IS.text, IS.bytes));
        await run(writeFile(root, inTree(path), typeof data === "string" ? utf8(data) : data));
      },
      fail(opcode, fault = {}) {
        checkShape("the opcode", opcode, either(IS.text, IS.number));
        checkShapes(fault, FAULT);
        const { status = "EIO", count = 1, after = 0, inEvent } = fault;
        faults.apply(`${opcode} ${status} ${count} after ${after}${inEvent ? " in-event" : ""}`);
      },
      watch(listener) {
        checkShape("the listener", listener, IS.function);
        const guarded = (entry: TraceEntry): void => {
          try {
            listener(entry);
          } catch (error) {
            onBug(error);
          }
        };
        watchers.add(guarded);
        return () => void watchers.delete(guarded);
      },
    };
  }

  return {
    addresses,
    pf,
    unfired: () => machine.unfired(),
    advance(milliseconds) {
      checkShape("the time", milliseconds, IS.number);
      if (!Number.isFinite(milliseconds) || milliseconds < 0) {
        throw new IcefsError("EINVAL", `cannot advance by ${milliseconds} ms`);
      }
      clock.advance(milliseconds * 1000);
    },
    [Symbol.dispose]() {
      if (!disposed) machine.close();
      disposed = true;
    },
  };
}
