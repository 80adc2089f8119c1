import type { CardOptions } from "../machine/options.ts";

/** The options of `icefs run`, in either mode. */
export interface RunOptions {
  readonly cards: CardOptions;
  readonly quiet?: boolean;
}
