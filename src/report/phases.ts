/** Tells from one function's commands what its driver is doing, whichever driver that is. */

import type { EndedCommand } from "../card/trace.ts";
import { MODULES } from "../formats/flash/shadow-ram.ts";
import { opcodeName } from "../protocol/commands.ts";
import { STATUS } from "../protocol/descriptor.ts";
import { QUEUE_SHUTDOWN } from "../protocol/firmware.ts";
import { NVM, NVM_FLAG } from "../protocol/nvm.ts";
import type { Heading } from "./format.ts";

/** One step of a script, such as a call of devlink, or what the driver does by itself. */
export interface Operation {
  name: string;
  /** What its commands show it to be. None if it was seen as a request. */
  guess?: Guess;
}

export interface Phase {
  readonly kind: Step["kind"] | "probe" | "rebuild" | "plain";
  /** Words that "failed" may follow. None for a plain one. */
  readonly text?: string;
  readonly operation: Operation;
}

interface Step {
  readonly kind: "announce" | "erase" | "write" | "switch" | "cancel" | "activate" | "setting";
  readonly text: string;
}

type Guess = keyof typeof GUESSES;

/** Our own driver's requests are seen as they come, so what is left there came by a file. */
export const GUESSES = {
  query: { kernel: "devlink dev info", plain: "a read of the versions" },
  flash: { kernel: "devlink dev flash", plain: "a write to nvm/update" },
  activation: { kernel: "devlink dev reload action fw_activate", plain: "a write to nvm/activate" },
  setting: { kernel: "devlink dev param set", plain: "a change of a parameter" },
  probe: { kernel: "the driver's probe", plain: "the driver's probe" },
  rebuild: { kernel: "the rebuild after a reset", plain: "the rebuild after a reset" },
  other: { kernel: "the driver's other work", plain: "a use of the card's files" },
} as const;

const FLASH_ACCESS = ["req_res", "release_res", "nvm_read"];

function stepOf({ opcode, params }: EndedCommand): Step | undefined {
  const fields = (): { module: number; flags: number } => NVM.decode(params);
  const bank = (): string | undefined =>
    MODULES.find(({ pointer }) => pointer === fields().module)?.name;
  switch (opcodeName(opcode)) {
    case "nvm_pkg_data":
      return { kind: "announce", text: "announcing the update" };
    case "nvm_erase":
      return { kind: "erase", text: `erasing ${bank() ?? "a bank"}` };
    case "nvm_write": {
      const name = bank();
      return name
        ? { kind: "write", text: `writing ${name}` }
        : { kind: "setting", text: "storing a parameter" };
    }
    case "nvm_write_activate":
      if (fields().flags === 0) return { kind: "setting", text: "storing a parameter" };
      return fields().flags & NVM_FLAG.REVERT
        ? { kind: "cancel", text: "cancelling the pending update" }
        : { kind: "switch", text: "switching banks" };
    case "nvm_update_empr":
      return { kind: "activate", text: "restarting the firmware" };
  }
}

function isBringUp(phase: Phase | undefined): phase is Phase {
  return phase?.kind === "probe" || phase?.kind === "rebuild";
}

export class Phases {
  readonly #mode: Heading["mode"];
  /** Those that are under way. The first has the function, and the others wait for it. */
  #requests: Operation[] = [];
  #phase?: Phase;
  #lastName?: string;
  #hasListedCapabilities = false;
  #isLoaded = false;
  #expectsRebuild = false;

  constructor(mode: Heading["mode"]) {
    this.#mode = mode;
  }

  get isRebuilding(): boolean {
    return this.#expectsRebuild || this.#phase?.kind === "rebuild";
  }

  /** The driver has said that it will not come back. */
  giveUp(): void {
    this.#isLoaded = this.#expectsRebuild = false;
    this.#phase = undefined;
  }

  /** Returns what ends it. */
  beginRequest(name: string): () => void {
    const request = { name };
    this.#requests.push(request);
    return () => {
      this.#requests = this.#requests.filter((other) => other !== request);
      if (this.#phase?.operation === request) this.#phase = undefined;
    };
  }

  reset({ isPowerCycle }: { isPowerCycle: boolean }): void {
    if (isPowerCycle) this.#isLoaded = false;
    this.#expectsRebuild = this.#isLoaded;
    this.#phase = this.#lastName = undefined;
  }

  /** The phase of a command: the same object for as long as that lasts. */
  take(command: EndedCommand): Phase {
    const name = opcodeName(command.opcode);
    const phase = this.#phase = this.#phaseOf(name, stepOf(command));
    this.#lastName = name;
    if (name === "list_dev_caps") this.#hasListedCapabilities = true;
    if (name === "q_shutdown") {
      this.#isLoaded = !isBringUp(phase) && !QUEUE_SHUTDOWN.get(command.params, "unloading");
    }
    const endsWriting = name === "release_res" && phase.operation.guess !== undefined &&
      !["plain", "cancel", "probe", "rebuild"].includes(phase.kind);
    const isUp = name === "driver_ver" && command.status === STATUS.OK;
    if (isUp || name === "q_shutdown" || endsWriting) this.#phase = undefined;
    return phase;
  }

  #phaseOf(name: string, step: Step | undefined): Phase {
    const phase = this.#phase;
    if (name === "get_ver" && !(phase && this.#lastName === name)) return this.#bringUp();
    // A reload ends with no word to firmware, but the next request lists the capabilities again.
    if (isBringUp(phase) && !(name === "list_dev_caps" && this.#hasListedCapabilities)) {
      return phase;
    }
    const operation = this.#requests[0] ?? this.#guessOperation(name, step);
    const goesOn = phase?.operation === operation && (!step || step.text === phase.text);
    return goesOn ? phase : { kind: "plain", ...step, operation };
  }

  #bringUp(): Phase {
    const isRebuild = this.#expectsRebuild;
    this.#isLoaded = true;
    this.#expectsRebuild = this.#hasListedCapabilities = false;
    return isRebuild
      ? { kind: "rebuild", text: "rebuilding", operation: this.#guessed("rebuild") }
      : { kind: "probe", text: "probing", operation: this.#requests[0] ?? this.#guessed("probe") };
  }

  /** A query, a flash and an activation all begin alike, so a query may turn out to be either. */
  #guessOperation(name: string, step: Step | undefined): Operation {
    if (name === "list_dev_caps") return this.#guessed("query");
    const current = this.#phase?.operation;
    if (current?.guess && (FLASH_ACCESS.includes(name) || name === "nvm_pass_component_tbl")) {
      return current;
    }
    const guess = !step
      ? "other"
      : step.kind === "activate"
      ? "activation"
      : step.kind === "setting"
      ? "setting"
      : "flash";
    if (current?.guess === guess) return current;
    const wasMistaken = current?.guess === "query" && (guess === "flash" || guess === "activation");
    return wasMistaken ? Object.assign(current, this.#guessed(guess)) : this.#guessed(guess);
  }

  #guessed(guess: Guess): Operation {
    return { name: GUESSES[guess][this.#mode], guess };
  }
}
