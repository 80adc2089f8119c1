/** A port as all its features and the switch share it: what is plugged in, how it is set, and its link. */

import type { Timer } from "../../../base/clock.ts";
import { type FORWARDING_MODES, MAX_FRAME_BYTES } from "../../../protocol/port/mac.ts";
import { ABILITY } from "../../../protocol/port/phy.ts";
import { typesWhere } from "../../../protocol/port/phy-types.ts";
import type { Feature, Services } from "../../feature.ts";
import { boardTypes, cageOf, type Media, mediaOf } from "./media.ts";
import { type End, type Link, negotiate, type PhySettings } from "./negotiation.ts";
import { splitsAtPowerOn } from "./splits.ts";

const TRAINING_US = 1_000_000;
const LOGGED_LANES = 4;

interface Board {
  /** All that the port could speak. */
  readonly media: Media;
  /** What it has when the card is first powered on. */
  readonly fitted: Media;
}

/** Cards are mostly alike, and there may be a thousand. */
const BOARDS = new Map<string, Board>();

function boardOf(card: Services, pf: number): Board {
  const { splits, active } = splitsAtPowerOn(card);
  const { maxMbps: limit } = splits[active];
  const given = card.nvm.identity.ports[pf].linkSpeedMbps;
  const mbps = active === 0 ? given : Math.min(given, limit);
  const key = `${card.model.media} ${limit} ${mbps}`;
  let board = BOARDS.get(key);
  if (!board) {
    const types = boardTypes(card.model, { maxMbps: Math.max(limit, mbps), alsoMbps: mbps });
    const optical = typesWhere((type) => type.medium === "short" && type.mbps <= mbps);
    const isOptical = typesWhere((type) => type.medium === "short" && type.mbps === mbps) !== 0n;
    const module = isOptical ? optical : typesWhere(({ medium }) => medium === "base-t");
    board = { media: mediaOf(types), fitted: mediaOf(cageOf(card.model) ? types & module : types) };
    BOARDS.set(key, board);
  }
  return board;
}

export class Port {
  readonly card: Services;
  readonly pf: number;
  board: Board;
  /** None while the cage is empty. */
  media?: Media;
  /** What a driver has set. Without it, the PHY offers all that the media can do. */
  configured?: PhySettings;
  /** The other end of the cable; none for a partner that agrees to everything. */
  far?: Port;
  link?: Link;
  /** Why there is no link. */
  reason = "";
  /** Frames come back, even while there is no link. */
  macLoopback = false;
  maxFrameBytes = MAX_FRAME_BYTES;
  parameters: { doubleVlan: boolean; localForwarding: typeof FORWARDING_MODES[number] } = {
    doubleVlan: false,
    localForwarding: "enabled",
  };
  /** By their source, what keeps the link down whatever the PHY is set to. */
  #obstacles: Partial<Record<"cable" | "module" | "heat" | "training", string>> = {};
  #training?: Timer;
  readonly #listeners: (() => void)[] = [];

  constructor(card: Services, pf: number) {
    this.card = card;
    this.pf = pf;
    this.board = boardOf(card, pf);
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

  isObstructed(source: "cable" | "module" | "heat"): boolean {
    return this.#obstacles[source] !== undefined;
  }

  /** Without a reason, the obstacle is gone. */
  obstruct(source: "cable" | "module" | "heat" | "training", reason?: string): void {
    this.#obstacles[source] = reason;
    this.update();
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
    if (this.far) this.obstruct("training", "reset");
    this.configured = undefined;
    this.macLoopback = false;
    this.maxFrameBytes = MAX_FRAME_BYTES;
    this.obstruct("training");
  }

  /** This end as a partner sees it, or why it sends nothing. */
  #end(): End | string {
    const { media, settings } = this;
    if (!media) return "no module";
    if (media.flaw) return `the module is ${media.flaw}`;
    if (!(settings.abilities & ABILITY.LINK)) return "turned off by the driver";
    return Object.values(this.#obstacles).find(Boolean) ?? { media, settings };
  }

  #resolve(): Link | string {
    const near = this.#end();
    if (typeof near === "string") return near;
    if (!this.far) {
      return negotiate(near, { maxMbps: this.card.nvm.identity.ports[this.pf].linkSpeedMbps });
    }
    const far = this.far.#end();
    return typeof far === "string" ? "no signal" : negotiate(near, { far, maxMbps: Infinity });
  }

  #take(outcome: Link | string): void {
    this.link = typeof outcome === "string" ? undefined : outcome;
    this.reason = typeof outcome === "string" ? outcome : "";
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
      port.parameters = { doubleVlan: false, localForwarding: "enabled" };
      if (kind !== "corer") port.resetPhy();
    }
  },
};
