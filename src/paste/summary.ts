/** Puts into words what was made of a report. */

import { escapeBytes } from "../base/bytes.ts";
import { counted } from "../base/counting.ts";
import { adapterOf } from "../formats/models.ts";
import { isTrait, type Trait, TRAITS } from "../formats/traits.ts";
import { DEFAULT_VERSIONS, isKey, type Key } from "../formats/versions.ts";
import type { Contradiction, ReportedCard } from "./card.ts";
import { cite } from "./facts.ts";
import type { Report } from "./report.ts";

const MAX_CARDS_SHOWN = 3;
const MAX_UNUSED_SHOWN = 3;

export function describeContradiction(
  { facts: [one, other], pf }: Contradiction,
  { slot }: ReportedCard,
): string {
  const { key } = one;
  const where = slot === undefined ? "one card" : pf === undefined ? slot : `${slot}.${pf}`;
  const target = slot === undefined ? "" : `${where}/`;
  const option = key === "device"
    ? ", or give --model"
    : isKey(key) || isTrait(key)
    ? `, or give --set ${target}${key}=VALUE`
    : "";
  const clash = one.value === other.value
    ? `two ports are named ${one.value}`
    : `${key} has two values for ${where}`;
  return `${clash}: ${cite(one.place)} and ${cite(other.place)}; remove one${option}`;
}

/** The keys of which the report says nothing, for any port. */
export function defaultsOf({ slot, model, taken }: ReportedCard): string[] {
  const has = new Set<string>(taken.map(({ key }) => key));
  if (has.has("board")) has.add("subsystem");
  const keys = [...Object.keys(DEFAULT_VERSIONS) as Key[], ...TRAITS];
  return [
    ...slot ? [] : ["address"],
    ...model ? [] : ["model"],
    ...keys.filter((key) => !has.has(key) && !(has.has("ddp") && key.startsWith("fw.app"))),
  ];
}

/** Those that `devlink dev info` does not show, or that follow from others, would only crowd a line. */
const MINOR = /srev$|\.(build|api)$(?<!psid\.api)|app\.bundle_id|^tx_|^product_|^pcie\.max_/;

function portWords(pf: number, port: Partial<Record<Trait, string>>): string {
  const speed = port["link.speed"] && `${Number(port["link.speed"]) / 1000} Gb/s`;
  const words = [port.interface, port.mac, port["link.state"], speed].filter(Boolean);
  return words.length === 0 ? "" : `port ${pf} ${words.join(" ")}`;
}

function takenWords({ model, running, stored, safeMode, traits, taken }: ReportedCard): string {
  const said = new Set<string>(["address", "device", "board", "chip", "ddp", "ports"]);
  const values: Record<string, string | undefined> = { ...running, ...traits.card };
  const phrase = (title: string, ...keys: string[]): string => {
    for (const key of keys) said.add(key);
    const words = keys.map((key) => values[key]).filter(Boolean);
    return words.length === 0 ? "" : `${title} ${words.join(" ")}`;
  };
  const isBoard = taken.some(({ key }) => key === "board" || key === "subsystem");
  const isPending = (Object.keys(stored) as Key[]).some((key) => stored[key] !== running[key]);
  const words = [
    model && ((isBoard && adapterOf(model)?.name) || model.title),
    phrase("subsystem", "subsystem"),
    phrase("revision", "revision"),
    phrase("firmware", "fw.psid.api", "fw.bundle_id", "fw.undi"),
    isPending && "a pending update",
    safeMode ? "safe mode" : phrase("DDP", "fw.app.name", "fw.app"),
    phrase("driver", "driver.version"),
    values["pcie.speed"] && `PCIe ${values["pcie.speed"]} GT/s x${values["pcie.width"] ?? "?"}`,
    ...traits.ports.map((port, pf) => portWords(pf, port)),
    ...Object.keys(values).filter((key) =>
      !said.has(key) && !/^pcie\./.test(key) && !MINOR.test(key)
    ),
  ];
  return escapeBytes(words.filter(Boolean).join(", ")) || "only the address";
}

/** A few lines for the start. `given` are the keys that options set, which keep no default. */
export function summarize({ cards, unused }: Report, given: readonly string[]): string[] {
  const shown = cards.slice(0, MAX_CARDS_SHOWN);
  const lines = shown.map((card, i) =>
    `taken for ${card.slot ?? `card ${i + 1}`}: ${takenWords(card)}`
  );
  if (cards.length > shown.length) {
    lines.push(`and ${counted(cards.length - shown.length, "more card")}`);
  }
  const defaults = new Set(cards.flatMap(defaultsOf));
  const major = [...defaults].filter((key) => !MINOR.test(key) && !given.includes(key));
  if (major.length > 0) {
    lines.push(`defaults${cards.length > 1 ? ", on some or all cards" : ""}: ${major.join(", ")}`);
  }
  for (const { place, reason } of unused.slice(0, MAX_UNUSED_SHOWN)) {
    const text = place.text.length > 100 ? `${place.text.slice(0, 100)}...` : place.text;
    lines.push(`not used: ${cite({ ...place, text })}: ${reason}`);
  }
  if (unused.length > MAX_UNUSED_SHOWN) {
    lines.push(
      `not used: ${
        counted(unused.length - MAX_UNUSED_SHOWN, "more line")
      }, which "icefs inspect" lists`,
    );
  }
  return lines;
}
