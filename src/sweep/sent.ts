/** The commands that a run has sent, by function and phase: where it could have failed. */

import { IcefsError } from "../base/errors.ts";
import { GUESSES, type Operation, type Phase } from "../report/phases.ts";
import type { SentCommand } from "../report/recorder.ts";

const MAX_COMMANDS = 1_000_000;
const PARAMETER_SET = GUESSES.setting.kernel;
const PARAMETER_READS = ["devlink dev param show", GUESSES.other.kernel];

export interface Sent {
  readonly opcode: number;
  /** How many with this opcode the function had sent before. */
  readonly after: number;
  /** Its place among all commands of the run. */
  readonly order: number;
  readonly injected: boolean;
}

export interface SentPhase extends Pick<Phase, "kind" | "text"> {
  readonly address: string;
  readonly operation: string;
  /** How many operations of that name the function had had before. */
  readonly ordinal: number;
  readonly commands: readonly Sent[];
}

function count(counts: Map<string, number>, key: string): number {
  const before = counts.get(key) ?? 0;
  counts.set(key, before + 1);
  return before;
}

export class SentCommands {
  readonly #phases = new Map<Phase, { address: string; commands: Sent[] }>();
  readonly #counts = new Map<string, number>();
  #total = 0;

  readonly add = ({ address, opcode, injected, phase }: SentCommand): void => {
    const order = this.#total++;
    if (order >= MAX_COMMANDS) return;
    if (!this.#phases.has(phase)) this.#phases.set(phase, { address, commands: [] });
    const after = count(this.#counts, `${address} ${opcode}`);
    this.#phases.get(phase)!.commands.push({ opcode, after, order, injected });
  };

  /** Function by function, since their turns may differ from run to run. */
  phases(): SentPhase[] {
    if (this.#total > MAX_COMMANDS) {
      throw new IcefsError("EFBIG", `the command sends the cards over ${MAX_COMMANDS} commands`);
    }
    const counts = new Map<string, number>();
    const ordinals = new Map<Operation, number>();
    const phases = [...this.#phases].map(([{ kind, text, operation }, { address, commands }]) => {
      const { name } = operation;
      const ordinal = ordinals.get(operation) ?? count(counts, address + name);
      ordinals.set(operation, ordinal);
      return { address, kind, text, operation: name, ordinal, commands };
    }).sort((a, b) => a.address < b.address ? -1 : Number(a.address > b.address));
    return phases.map((phase, i) => {
      const next = phases[i + 1];
      // devlink reads a parameter before it sets it, which to a script is one step.
      const isPrelude = next?.address === phase.address && next.operation === PARAMETER_SET &&
        phase.kind === "plain" && PARAMETER_READS.includes(phase.operation);
      return isPrelude ? { ...phase, operation: next.operation, ordinal: next.ordinal } : phase;
    });
  }
}

/** The same for runs that took the same steps, or with `exactly` sent the same commands. */
export function courseOf(
  phases: readonly SentPhase[],
  { exactly }: { exactly: boolean },
): string[] {
  // When the driver attends to its own business is a matter of time.
  const steps = phases.filter(({ operation }) => exactly || operation !== GUESSES.other.kernel);
  return steps.map(({ address, operation, text, commands }) =>
    JSON.stringify([address, operation, text, exactly && commands.map(({ opcode }) => opcode)])
  ).filter((step, i, all) => exactly || step !== all[i - 1]);
}
