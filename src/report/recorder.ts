/** Keeps one timeline for all cards of a run, in either mode. */

import { counted } from "../base/counting.ts";
import type { Clock } from "../base/clock.ts";
import { codeOf, reasonOf } from "../base/errors.ts";
import { History } from "../base/history.ts";
import type { Task } from "../base/task.ts";
import type { Card } from "../card/card.ts";
import type { EndedCommand } from "../card/trace.ts";
import type { CardPlan } from "../machine/plan.ts";
import { COMMANDS, opcodeName } from "../protocol/commands.ts";
import { STATUS, statusName } from "../protocol/descriptor.ts";
import type { FunctionState, Heading, RunRecord, TimelineEvent } from "./format.ts";
import { type Operation, type Phase, Phases } from "./phases.ts";
import { statesOf } from "./state.ts";
import { endingText, outcomeText } from "./words.ts";

/** Of a run that has more than twice as many events, the middle keeps only its faults. */
const KEPT_EVENTS = 150_000;
const DEVICE_MESSAGE = /^ice ([\da-f]+:[\da-f]{2}:[\da-f]{2}\.\d)(?: \S+)?: (.*)/s;
const LOADS_PACKAGE = /DDP package (was successfully loaded|(is )?already present)/;
const LOSES_PACKAGE = /Entering safe mode|loading the DDP package\.\s+The device will be reset/i;
const GIVES_UP = /^Rebuild failed, unload/;
const RESETS = {
  corer: "core reset",
  globr: "global reset",
  empr: "EMP reset",
  power: "power cycle",
};

/** What the command asks of a driver, in the words that it would be typed in. */
export interface RecordedRequest {
  readonly address?: string;
  /** Such as `devlink dev flash`. */
  readonly name: string;
  readonly detail?: string;
}

export interface SentCommand extends EndedCommand {
  readonly address: string;
  readonly phase: Phase;
}

/** What a command does, in words that "failed" may follow. */
export function meaningOf(opcode: number, { kind, text }: Pick<Phase, "kind" | "text">): string {
  const command = COMMANDS.get(opcode);
  const isPhaseItself = command?.completesInEvent && kind !== "plain";
  return isPhaseItself && text ? text : command?.meaning ?? "an unknown command";
}

export class Recorder {
  /** Called as each command ends. */
  onCommand?: (command: SentCommand) => void;
  /** Passes on the messages that are still on their way, so that they keep their place. */
  fetchMessages?: () => void;
  /** How many have been injected. */
  faults = 0;
  readonly mode: Heading["mode"];
  /** Those that it watches. */
  readonly cards: Card[] = [];
  readonly #clock: Clock;
  readonly #startUs: number;
  readonly #head: TimelineEvent[] = [];
  readonly #tail = new History<TimelineEvent>(KEPT_EVENTS);
  readonly #phases = new Map<string, Phases>();
  readonly #shown = new WeakMap<Phase | Operation, TimelineEvent>();
  readonly #inSafeMode = new Set<string>();
  #start: readonly FunctionState[] = [];
  #hasConcluded = false;
  #lastFault?: { event: TimelineEvent; what: string };
  /** A driver goes on for a while after a power loss, where a real one would be gone too. */
  #isDark = false;

  constructor(clock: Clock, mode: Heading["mode"]) {
    this.#clock = clock;
    this.mode = mode;
    this.#startUs = clock.nowUs();
  }

  /** For each card, before a driver comes. */
  readonly watch = (card: Card): void => {
    const address = card.slot;
    this.cards.push(card);
    this.#watchFunctions(card);
    card.log.watchers.add(({ module, level, text }) => {
      // The timeline has resets and commands in its own way.
      if (level === "verbose" || module === "xlr" || module === "adminq") return;
      this.#add({ address, kind: "firmware", level, text: `${module}: ${text}` });
    });
    card.resetBegan.listen(() => {
      const { last } = card.resets;
      if (last === "power") this.#isDark = false;
      this.#watchFunctions(card);
      this.#add({ address, kind: "reset", text: RESETS[last] });
      for (const pf of card.functions.keys()) {
        this.#phases.get(`${address}.${pf}`)!.reset({ isPowerCycle: last === "power" });
      }
    });
    card.powerLost.listen(() => {
      const fault = this.#lastFault;
      if (fault && !this.#isDark) fault.event.text = `the power was cut while ${fault.what}`;
      this.#isDark = true;
    });
  };

  /** Whether a driver has yet to come back from a reset, or to give up. */
  get isRebuilding(): boolean {
    return !this.#isDark && this.#phases.values().some((phases) => phases.isRebuilding);
  }

  /** The cards are up. */
  begin(states: readonly FunctionState[]): void {
    this.#start = states;
    this.note("the command starts");
  }

  /** Notes a command's end, and gives all of the record but the timeline. */
  conclude(
    { who = "the command", ending, doubts, functions }:
      & { who?: string }
      & Pick<RunRecord, "ending" | "doubts" | "functions">,
  ): Omit<RunRecord, "timeline"> {
    const end = `${who} ${endingText(ending)}`;
    this.note(end);
    const hadFaults = this.faults > 0 && !this.#hasConcluded && ending.how !== "power-loss";
    this.#hasConcluded = true;
    const after = hadFaults ? `, after ${counted(this.faults, "injected fault")}` : "";
    const verdict = `${end[0].toUpperCase()}${end.slice(1)}${after}. ${
      outcomeText(this.#start, functions)
    }`;
    return { verdict, ending, doubts, start: this.#start, functions };
  }

  /** Nothing counts from here until a card is powered on. */
  shutDown(): void {
    this.note("the host reboots");
    this.#isDark = true;
  }

  /** What icefs itself does, such as starting the command. */
  note(text: string): void {
    this.#push({ time_us: this.#nowUs(), kind: "run", text });
  }

  /** A line of the kernel's log, without its time. */
  message(line: string, level?: string): void {
    const [, address, text = line] = DEVICE_MESSAGE.exec(line) ?? [];
    if (LOADS_PACKAGE.test(text)) this.#inSafeMode.delete(address);
    if (LOSES_PACKAGE.test(text)) this.#inSafeMode.add(address);
    if (GIVES_UP.test(text)) this.#phases.get(address)?.giveUp();
    this.#add({ address, kind: "message", level, text });
  }

  *request<T>({ address, name, detail }: RecordedRequest, task: Task<T>): Task<T> {
    const text = detail ? `${name} ${detail}` : name;
    const phases = this.#phases.get(address ?? "");
    const event = this.#add({ address: phases && address, kind: "request", text });
    const end = phases?.beginRequest(name);
    try {
      return yield* task;
    } catch (error) {
      if (!this.#isDark) event.error = `${codeOf(error)}: ${reasonOf(error)}`;
      throw error;
    } finally {
      this.#extend(event);
      end?.();
    }
  }

  states(plans: readonly CardPlan[], isBound: (address: string) => boolean): FunctionState[] {
    return plans.flatMap(({ slot, interfaces }) =>
      statesOf(this.cards.find((card) => card.slot === slot)!, {
        isBound,
        isInSafeMode: (address) => this.#inSafeMode.has(address),
        interfaceOf: (address) => interfaces[Number(address.at(-1))]?.name ?? "",
      })
    );
  }

  timeline(): TimelineEvent[] {
    const tail = this.#tail.toArray();
    const lost = this.#tail.first;
    if (lost === 0) return [...this.#head, ...tail];
    const text = `${lost} events are left out here, but for the faults among them`;
    return [...this.#head, { time_us: tail[0].time_us, kind: "run", text }, ...tail];
  }

  #watchFunctions(card: Card): void {
    card.functions.forEach(({ trace, resetBegan }, pf) => {
      const address = `${card.slot}.${pf}`;
      if (this.#phases.has(address)) return;
      const phases = new Phases(this.mode);
      this.#phases.set(address, phases);
      resetBegan.listen(() => {
        this.#add({ address, kind: "reset", text: "function reset" });
        phases.reset({ isPowerCycle: false });
      });
      trace.onCommand = (command) => {
        this.fetchMessages?.();
        if (!this.#isDark) this.#command({ ...command, address, phase: phases.take(command) });
      };
    });
  }

  #command(command: SentCommand): void {
    const { address, opcode, status, injected, phase } = command;
    const { operation } = phase;
    if (operation.guess && !["probe", "rebuild", "other"].includes(operation.guess)) {
      this.#show(operation, { address, kind: "request", text: operation.name, inferred: true });
    }
    if (phase.text) this.#show(phase, { address, kind: "phase", text: phase.text });
    if (injected) {
      this.faults++;
      const what = meaningOf(opcode, phase);
      const outcome = status === STATUS.OK
        ? "accepted, and made to fail in its event"
        : status === "timeout"
        ? "left unanswered"
        : `refused with ${statusName(status)}`;
      const text = `${what} (${opcodeName(opcode)}) was ${outcome}`;
      this.#lastFault = {
        what,
        event: this.#add({ address, kind: "fault", text, injected: true }),
      };
    }
    this.onCommand?.(command);
  }

  /** Adds an event for something that lasts, or brings the one that it has up to date. */
  #show(subject: Phase | Operation, fields: Omit<TimelineEvent, "time_us">): void {
    const event = this.#shown.get(subject) ?? this.#add(fields);
    this.#shown.set(subject, event);
    event.text = fields.text;
    this.#extend(event);
  }

  #extend(event: TimelineEvent): void {
    event.duration_us = Math.max(0, this.#nowUs() - event.time_us);
  }

  #add(fields: Omit<TimelineEvent, "time_us">): TimelineEvent {
    const event = { time_us: this.#nowUs(), ...fields };
    if (!this.#isDark) this.#push(event);
    return event;
  }

  #push(event: TimelineEvent): void {
    const [head, tail] = [this.#head, this.#tail];
    if (head.length < KEPT_EVENTS) return void head.push(event);
    const leaving = tail.next >= KEPT_EVENTS ? tail.at(tail.first) : undefined;
    if (leaving?.injected && head.length < 2 * KEPT_EVENTS) head.push(leaving);
    tail.push(event);
  }

  #nowUs(): number {
    return Math.max(0, Math.round(this.#clock.nowUs() - this.#startUs));
  }
}
