/** HTML and XML in which whatever is filled in stays text. */

import { printable } from "../base/printable.ts";

export class Markup {
  constructor(readonly source: string) {}
}

type Part = Markup | string | number | false | undefined | readonly Part[];

/** XML has no way to write these, not even as references. */
const NO_CHARACTER = /[\ufffe\uffff]/g;

function render(part: Part): string {
  if (part instanceof Markup) return part.source;
  if (Array.isArray(part)) return part.map(render).join("");
  if (part === false || part === undefined) return "";
  return String(part).toWellFormed().replace(/[^\n\t]+/g, printable).replace(NO_CHARACTER, "\ufffd")
    .replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
}

export function markup(fixed: TemplateStringsArray, ...parts: Part[]): Markup {
  return new Markup(String.raw({ raw: fixed }, ...parts.map(render)));
}
