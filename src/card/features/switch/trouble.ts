/** `sim/trouble`: failures of the hardware, which a driver has to notice and get over by itself. */

import type { Timer } from "../../../base/clock.ts";
import { IcefsError, quote } from "../../../base/errors.ts";
import { linesOf } from "../../../base/words.ts";
import { COMMANDS } from "../../../protocol/commands.ts";
import type { Feature, Request, Services } from "../../feature.ts";
import { vfsOf } from "./queue-users.ts";
import { malice } from "./malice.ts";
import { type TransmitQueue, transmitQueues } from "./transmit-queues.ts";
import { mainVsiNumber } from "./vsis.ts";

/** In the host's time even with instant timing, so that a script can see the hang before it ends. */
const WATCHDOG_US = 5_000_000;

/** A trouble waits for its victim, and then lasts until a reset. So the reset of a probe spares it. */
type Stage = "waiting" | "struck";

class Trouble {
  readonly #card: Services;
  /** For each function, by the line that names it. */
  readonly #queues: readonly Map<string, Stage>[];
  #firmware?: Stage;
  #watchdog?: Timer;

  constructor(card: Services) {
    this.#card = card;
    this.#queues = card.functions.map(() => new Map());
  }

  describe(pf: number): string {
    const lines = [...this.#queues[pf].keys(), ...this.#firmware ? ["firmware-hang"] : []];
    return `${lines.join("\n") || "none"}\n`;
  }

  apply(pf: number, text: string): void {
    const lines = linesOf(text).map((line) => this.#parse(pf, line));
    if (lines.length === 0) this.#parse(pf, text);
    for (const line of lines) {
      if (line === "none") {
        this.#queues[pf].clear();
        this.#wakeFirmware();
      } else if (line === "firmware-hang") this.#firmware ??= "waiting";
      else this.#queues[pf].set(line, "waiting");
    }
    for (const queue of this.#card.peek(transmitQueues)?.of[pf].values() ?? []) this.#offend(queue);
  }

  /** Whether the queue is not to answer its doorbell. */
  holdsBack(queue: TransmitQueue): boolean {
    const { pf } = queue.vsi;
    if (this.#queues[pf].size === 0) return false;
    if (this.#offend(queue)) return true;
    const line = this.#lineFor("tx-hang", queue);
    if (this.#queues[pf].get(line) === "waiting") {
      this.#queues[pf].set(line, "struck");
      this.#card.log.write("txq", "error", `PF ${pf}: queue ${queue.number} hangs`);
    }
    return this.#queues[pf].has(line);
  }

  swallows({ opcode }: Request): boolean {
    if (!this.#firmware || COMMANDS.get(opcode)?.inHardware) return false;
    const { clock, scheduler, log, reset } = this.#card;
    this.#firmware = "struck";
    this.#watchdog ??= clock.after(WATCHDOG_US, () =>
      scheduler.run(() => {
        log.write("watchdog", "error", "firmware does not answer, and is restarted");
        reset("empr");
      }));
    return true;
  }

  /** Ends what has struck a function, or only one of its VFs. */
  recover(pf: number, vf?: number): void {
    for (const [line, stage] of this.#queues[pf]) {
      const isMeant = vf === undefined || line.endsWith(` vf ${vf}`);
      if (stage === "struck" && isMeant) this.#queues[pf].delete(line);
    }
  }

  restartFirmware(): void {
    if (this.#firmware === "struck") this.#wakeFirmware();
  }

  #wakeFirmware(): void {
    this.#card.clock.cancel(this.#watchdog);
    this.#firmware = this.#watchdog = undefined;
  }

  #offend(queue: TransmitQueue): boolean {
    const troubles = this.#queues[queue.vsi.pf];
    const line = this.#lineFor("mdd", queue);
    if (troubles.get(line) !== "waiting" || queue.stuck) return false;
    troubles.set(line, "struck");
    this.#card.use(malice).stopTransmit(queue, "BAD_SIZE");
    return true;
  }

  /** Empty for the queues that a driver has for itself, which are spared. */
  #lineFor(name: string, { vsi: { pf, vf, number } }: TransmitQueue): string {
    if (vf !== undefined) return `${name} vf ${vf - vfsOf(this.#card, pf).first}`;
    return number === mainVsiNumber(this.#card, pf) ? name : "";
  }

  #parse(pf: number, line: string): string {
    const words = line.replace(/[\s_-]+/g, " ").replace(" hang", "-hang");
    if (["none", "tx-hang", "mdd", "firmware-hang"].includes(words)) return words;
    const [, name, vf] = /^(tx-hang|mdd) vf ?(\d+)$/.exec(words) ?? [];
    const { count } = vfsOf(this.#card, pf);
    if (Number(vf) < count) return `${name} vf ${Number(vf)}`;
    throw new IcefsError(
      "EINVAL",
      `cannot take ${quote(line)}: write "tx-hang", "mdd", "firmware-hang" or "none"; ` +
        `after the first two, "vf 0" to "vf ${count - 1}" picks a VF`,
    );
  }
}

export const trouble: Feature<Trouble> = {
  create: (card) => new Trouble(card),
  controls: {
    trouble: {
      read: (state, pf) => state.describe(pf),
      write: (state, { pf, text }) => state.apply(pf, text),
    },
  },
  intercept: (state, request) => state.swallows(request) ? "timeout" : undefined,
  resetFunction: (state, pf) => state.recover(pf),
  resetCard(state, kind) {
    if (kind === "empr" || kind === "power") state.restartFirmware();
  },
};
