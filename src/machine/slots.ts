/** The cards that the options describe, powered on and with no driver. */

import type { Clock } from "../base/clock.ts";
import { expected } from "../base/errors.ts";
import { seededRandom } from "../base/random.ts";
import { Scheduler } from "../base/scheduler.ts";
import { Card } from "../card/card.ts";
import { nextPortCount } from "../card/features/port/splits.ts";
import type { Flash } from "../formats/flash/chip.ts";
import type { ReadTemplates } from "./bare-template.ts";
import { GivenFaults } from "./given-faults.ts";
import type { CardOptions, Notice } from "./options.ts";
import { type CardPlan, planCards } from "./plan.ts";
import { applySimOptions } from "./sim-options.ts";
import { StateFolder } from "./state-folder.ts";

const DEFAULT_LOG_RATE = 200;

export interface Surroundings {
  readonly clock: Clock;
  readonly notice: Notice;
  readonly onBug: (error: unknown) => void;
  /** Called with each card as it is made. */
  readonly onCard?: (card: Card) => void;
  /** Made from the same options beforehand, for many machines. They keep no state. */
  readonly plans?: readonly CardPlan[];
  /** Needed for `like`, unless there are `plans`. */
  readonly readTemplates?: ReadTemplates;
  /** After a power loss, nothing brings a card back by itself. */
  readonly staysDark?: boolean;
}

export class Slots {
  readonly plans: readonly CardPlan[];
  readonly #options: CardOptions;
  readonly #surroundings: Surroundings;
  readonly #state?: StateFolder;
  readonly #faults: GivenFaults;
  readonly #cards = new Map<number, Card>();

  /** The options must have passed `checkOptions`. */
  constructor(options: CardOptions, surroundings: Surroundings) {
    this.#options = options;
    this.#surroundings = surroundings;
    const state = this.#state = options.state === undefined || surroundings.plans
      ? undefined
      : new StateFolder(options.state);
    try {
      this.plans = surroundings.plans ??
        planCards(options, { ...surroundings, stored: state?.stored });
      this.#faults = new GivenFaults(options, this.plans);
      applySimOptions(options.sim ?? [], { plans: this.plans, card: (index) => this.card(index) });
      this.plans.forEach((plan, index) => {
        if (state?.stored.has(index) !== false) return;
        state.save(index, {
          ...plan,
          flash: this.#cards.get(index)?.nvm.flash ?? plan.makeFlash(),
        });
      });
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The card of `plans[index]`, which is built when it is first asked for. */
  card(index: number): Card {
    let card = this.#cards.get(index);
    if (card) return card;
    this.#cards.set(index, card = this.#build(index));
    this.#faults.arm("boot", { index, card });
    this.#surroundings.onCard?.(card);
    return card;
  }

  /** Its first probes have ended. */
  cardIsUp(index: number): void {
    this.#faults.arm("up", { index, card: this.card(index) });
  }

  /** The rules that have taken no command. */
  unfired(): string[] {
    return this.#faults.unfired(this.#cards.values());
  }

  close(): void {
    this.#state?.close();
  }

  #build(index: number): Card {
    const { clock, onBug } = this.#surroundings;
    const { seed = 0, logRate = DEFAULT_LOG_RATE, fwlog = true, timing } = this.#options;
    const { slot, model, ports, makeFlash } = this.plans[index];
    return new Card({
      slot,
      model,
      ports,
      clock,
      fwlog,
      logRate,
      scheduler: new Scheduler(clock, { instant: timing !== "real", onBug }),
      flash: makeFlash(),
      random: seededRandom(seed + Math.imul(index, 0x632be5ab)),
      persist: (flash) => this.#persist(index, flash),
      cardAt: (wanted) => {
        const found = this.plans.findIndex((plan) => plan.slot === wanted);
        return found < 0 ? undefined : this.card(found);
      },
    });
  }

  #persist(index: number, flash: Flash): void {
    // The next start is a power-on too.
    const ports = nextPortCount(this.card(index), flash);
    try {
      this.#state?.save(index, { ...this.plans[index], ports, flash });
    } catch (error) {
      this.#surroundings.notice(expected(error).message);
      throw error;
    }
  }
}
