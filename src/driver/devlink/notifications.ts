/** What devlink tells those who listen. */

import type { Progress } from "../update-status.ts";

export type Notification = { readonly about: "flash"; readonly step: "begin" | Progress | "end" };

export interface Listeners {
  notify(notification: Notification): void;
}
