/** The values of an option or an argument, which its placeholder tells: `<file>`, `<a|b>`. */

import { type Argument, Option } from "commander";
import { LOG_LEVELS, LOG_MODULES } from "../../formats/log-record.ts";
import { ADAPTERS, MODELS } from "../../formats/models.ts";
import { TRAITS } from "../../formats/traits.ts";
import { DEFAULT_VERSIONS, isDdpKey } from "../../formats/versions.ts";

export interface Candidate {
  /** One that ends in `=` goes on. */
  readonly word: string;
  readonly meaning?: string;
}

/** Paths are left to the shell, which knows how its user likes them. */
export type Values = "files" | "folders" | Candidate[];

function plain(words: readonly string[], { before = "", after = "" } = {}): Candidate[] {
  return words.map((word) => ({ word: before + word + after }));
}

/** What is typed up to the last of these characters, and with it. */
function upTo(separators: string, typed: string): string {
  return typed.slice(0, Math.max(...[...separators].map((one) => typed.lastIndexOf(one))) + 1);
}

async function commandNames(): Promise<Candidate[]> {
  const { COMMANDS } = await import("../../protocol/commands.ts");
  return [...COMMANDS.values()].filter(({ isEvent }) => !isEvent)
    .map(({ name, meaning }) => ({ word: name, meaning }));
}

async function controlNames(typed: string): Promise<Candidate[]> {
  const { CONTROL_NAMES } = await import("../../card/card.ts");
  return plain(CONTROL_NAMES, { before: upTo("/", typed), after: "=" });
}

function isOfUpdate(key: string): boolean {
  return !isDdpKey(key) && !key.endsWith(".minsrev");
}

const VERSION_KEYS = Object.keys(DEFAULT_VERSIONS);

const BY_PLACEHOLDER: Record<string, (typed: string) => Values | Promise<Values>> = {
  "model": () => [
    ...Object.entries(MODELS).map(([word, { title }]) => ({ word, meaning: title })),
    ...ADAPTERS.filter(({ name }) => !name.includes(" "))
      .map(({ name, model }) => ({ word: name, meaning: model.title })),
  ],
  "[address/]key=value": (typed) =>
    plain([...VERSION_KEYS, ...TRAITS], { before: upTo("/", typed), after: "=" }),
  "[address/]name=value": controlNames,
  "key=value": () => plain([...VERSION_KEYS.filter(isOfUpdate), "subsystem"], { after: "=" }),
  "ddp-key=value": () => plain(VERSION_KEYS.filter(isDdpKey), { after: "=" }),
  "modules": (typed) => plain(LOG_MODULES, { before: upTo(",", typed) }),
  "level": () => plain(LOG_LEVELS),
  "levels": (typed) => {
    const before = upTo(",=", typed);
    return before.endsWith("=")
      ? plain(LOG_LEVELS, { before })
      : plain(["all", ...LOG_MODULES], { before, after: "=" });
  },
  "rule": commandNames,
};

export function valuesOf(taker: Option | Argument, typed: string): Values | Promise<Values> {
  if (taker.argChoices) return plain(taker.argChoices);
  const placeholder = taker instanceof Option ? /<(.*)>/.exec(taker.flags)![1] : taker.name();
  if (Object.hasOwn(BY_PLACEHOLDER, placeholder)) return BY_PLACEHOLDER[placeholder](typed);
  if (/\b(file|path|tarball)\b/.test(placeholder)) return "files";
  if (/\bdir\b/.test(placeholder)) return "folders";
  // An `n` stands for a number.
  return plain(
    placeholder.includes("|") ? placeholder.split("|").filter((one) => one !== "n") : [],
  );
}
