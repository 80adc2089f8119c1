/** A port as all its features and the switch share it: what is plugged in, how it is set, and its link. */

import type { Timer } from "../../../base/clock.ts";
import { type FORWARDING_MODES, MAX_FRAME_BYTES } from "../../../protocol/port/mac.ts";
import { ABILITY, type PhySettings } from "../../../protocol/port/phy.ts";
import type { Feature, Services } from "../../feature.ts";
import { type Board, boardOf, type Flaw, type Media, mediaThrough, type Rating } from "./media.ts";
import { type End, type Link, type Mismatch, negotiate } from "./negotiation.ts";
import { activeChoice } from "./splits.ts";

const TRAINING_US = 1_000_000;
const LOGGED_LANES = 4;

export type ModuleTrouble = "the module is too hot" | "too little light";

/** By their source, what may keep the link down whatever the PHY is set to. */
interface Obstacles {
  module?: ModuleTrouble;
  heat?: "the chip is too hot";
  cable?: "no signal";
  training?: "training";
}

export type Reason =
  | "no module"
  | `the module is ${Flaw}`
  | "turned off by the driver"
  | NonNullable<Obstacles[keyof Obstacles]>
  | Mismatch;

/** The identity's speed is that of the card as it was made. */
function boardAtPowerOn(card: Services, pf: number): Board {
  const { splits, index } = activeChoice(card);
  const { maxMbps } = splits[index];
  const given = card.nvm.identity.ports[pf].linkSpeedMbps;
  return boardOf(card.model, { maxMbps, mbps: index === 0 ? given : Math.min(given, maxMbps) });
}

export class Port {
  readonly card: Services;
  readonly pf: number;
  board: Board;
  /** None while the cage is empty. */
  media?: Media;
  /** The cage is empty only for the moment between two modules. */
  isSwapping = false;
  /** What a driver has set. Without it, the PHY offers all that the media can do. */
  configured?: PhySettings;
  /** The other end of the cable; none for a partner that agrees to everything. */
  far?: Port;
  link?: Link;
  /** Why there is no link. */
  reason?: Reason;
  /** Frames come back, even while there is no link. */
  macLoopback = false;
  maxFrameBytes = MAX_FRAME_BYTES;
  localForwarding: typeof FORWARDING_MODES[number] = "enabled";
  #module?: Rating;
  readonly #obstacles: Obstacles = {};
  #training?: Timer;
  readonly #listeners: (() => void)[] = [];

  constructor(card: Services, pf: number) {
    this.card = card;
    this.pf = pf;
    this.board = boardAtPowerOn(card, pf);
    this.#module = this.board.module;
    this.media = this.board.fitted;
    if (!card.nvm.identity.ports[pf].linkUp) this.#obstacles.cable = "no signal";
    this.#take(this.#resolve());
  }

  get up(): boolean {
    return this.link !== undefined;
  }

  /** 0 while the link is down. */
  get speedMbps(): number {
    return this.link?.type.mbps ?? 0;
  }

  /** Whether light comes in, which it does even from a partner that is set up otherwise. */
  get hasSignal(): boolean {
    return !this.#obstacles.cable && (!this.far || typeof this.far.#end() !== "string");
  }

  get defaults(): PhySettings {
    const { types = 0n, autoneg = 0, fec = 0 } = this.media ?? {};
    return { types, autoneg, fec, abilities: ABILITY.LINK | ABILITY.AUTO_FEC };
  }

  get settings(): PhySettings {
    return this.configured ?? this.defaults;
  }

  /** Called after anything that may have changed the link or the media. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  isObstructed(source: keyof Obstacles): boolean {
    return this.#obstacles[source] !== undefined;
  }

  /** Without a reason, the obstacle is gone. */
  obstruct<Source extends keyof Obstacles>(source: Source, reason?: Obstacles[Source]): void {
    this.#obstacles[source] = reason;
    this.update();
  }

  /** Pulls the module out and puts this one in, for which the PHY's settings start anew. */
  fit(module: Rating | undefined, trouble?: ModuleTrouble): void {
    this.media = undefined;
    this.isSwapping = module !== undefined;
    this.update();
    this.isSwapping = false;
    this.#module = module;
    this.media = module && mediaThrough(module, this.board.all);
    this.configured &&= { ...this.defaults, abilities: this.configured.abilities };
    this.obstruct("module", trouble);
  }

  /** Cables this port to another, to itself or to none, and frees both ends' former partners. */
  connect(far: Port | undefined): void {
    const ends = new Set([this, far, this.far, far?.far]);
    for (const end of ends) if (end) end.far = undefined;
    this.far = far;
    if (far) far.far = this;
    for (const end of ends) end?.update();
  }

  /** Drops the link, and brings it up anew with the settings as they are now. */
  retrain(): void {
    const { scheduler } = this.card;
    this.obstruct("training", "training");
    scheduler.cancel(this.#training);
    this.#training = scheduler.after(TRAINING_US, () => this.obstruct("training"));
  }

  /** Works out the link of both ends. */
  update(): void {
    for (const end of new Set([this, this.far ?? this])) {
      end.card.scheduler.enter(() => end.#settle());
    }
  }

  /** As after a reset of the PHY and the MAC, which a port at the other end sees. */
  resetPhy(): void {
    this.card.scheduler.cancel(this.#training);
    if (this.far) this.obstruct("training", "training");
    this.configured = undefined;
    this.macLoopback = false;
    this.maxFrameBytes = MAX_FRAME_BYTES;
    this.obstruct("training");
  }

  /** Takes on the split that the flash has now. */
  powerOn(): void {
    this.board = boardAtPowerOn(this.card, this.pf);
    this.media &&= this.#module ? mediaThrough(this.#module, this.board.all) : this.board.fitted;
  }

  /** This end as a partner sees it, or why it sends nothing. */
  #end(): End | Reason {
    const { media, settings } = this;
    if (!media) return "no module";
    if (media.flaw) return `the module is ${media.flaw}`;
    if (!(settings.abilities & ABILITY.LINK)) return "turned off by the driver";
    const { module, heat, cable, training } = this.#obstacles;
    return module ?? heat ?? cable ?? training ?? { media, settings };
  }

  #resolve(): Link | Reason {
    const near = this.#end();
    if (typeof near === "string") return near;
    if (!this.far) {
      return negotiate(near, { maxMbps: this.card.nvm.identity.ports[this.pf].linkSpeedMbps });
    }
    const far = this.far.#end();
    return typeof far === "string" ? "no signal" : negotiate(near, { far, maxMbps: Infinity });
  }

  #take(outcome: Link | Reason): void {
    this.link = typeof outcome === "string" ? undefined : outcome;
    this.reason = typeof outcome === "string" ? outcome : undefined;
  }

  #settle(): void {
    const before = this.speedMbps;
    this.#take(this.#resolve());
    if (this.speedMbps !== before) this.#log();
    for (const listener of this.#listeners) listener();
  }

  /** The headline comes first, so that the details push it out in a batch. */
  #log(): void {
    const { up, pf, card: { log } } = this;
    const detail = (text: string): void => log.write("link", "verbose", `port ${pf}: ${text}`);
    log.write("link", "normal", `port ${pf}: link ${up ? `up at ${this.speedMbps} Mb/s` : "down"}`);
    for (let lane = 0; lane < LOGGED_LANES; lane++) {
      detail(`lane ${lane} signal ${up ? "detected" : "lost"}`);
      detail(`lane ${lane} block lock ${up ? "gained" : "lost"}`);
    }
    detail(up ? "MAC started" : `MAC stopped: ${this.reason}`);
  }
}

/** By function. */
export const ports: Feature<readonly Port[]> = {
  create: (card) => card.functions.map((_, pf) => new Port(card, pf)),
  resetCard(all, kind) {
    for (const port of all) {
      port.localForwarding = "enabled";
      if (kind === "power") port.powerOn();
      if (kind !== "corer") port.resetPhy();
    }
  },
};
