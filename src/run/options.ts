import type { CardOptions } from "../machine/options.ts";

/** The status for a failure of icefs itself, as with `timeout` and `docker run`. */
export const OWN_FAILURE = 125;

/** The options of `icefs run`, in either mode. */
export interface RunOptions {
  readonly cards: CardOptions;
  readonly quiet?: boolean;
  readonly strict?: boolean;
  /** The file to write it to. */
  readonly report?: string;
}
