/** Linux 6.14's `fw` and `port` health reporters, which keep firmware's last word of trouble. */

import type { Clock } from "../../base/clock.ts";
import { IcefsError } from "../../base/errors.ts";
import type { Values } from "../../base/layout.ts";
import { attempt, type Task } from "../../base/task.ts";
import { OPCODE } from "../../protocol/commands.ts";
import type { AdminEvent } from "../../protocol/descriptor.ts";
import {
  HEALTH_CONFIG,
  HEALTH_EVENTS,
  HEALTH_LIST,
  HEALTH_SOURCE,
  HEALTH_STATUS,
  NO_HEALTH_DATA,
} from "../../protocol/port/health.ts";
import { type Channel, errorText } from "../channel.ts";
import { SYNDROMES } from "./syndromes.ts";

export type Findings = readonly (readonly [name: string, value: string | number])[];

/** Neither can recover, so one that has met an error keeps that state until the next bind. */
export class Reporter {
  readonly name: string;
  readonly clock: Clock;
  errors = 0;
  dumpsByItself = true;
  /** The findings when the first error came, or a dump was first asked for. */
  saved?: { readonly findings: Findings; readonly atUs: number };
  #status?: Values<typeof HEALTH_STATUS>;

  constructor(name: string, clock: Clock) {
    this.name = name;
    this.clock = clock;
  }

  diagnose(): Findings {
    const { code = 0, data1 = 0, data2 = 0 } = this.#status ?? {};
    const [description, solution, labels] = SYNDROMES[code] ?? [];
    if (description === undefined) return [["Syndrome", code]];
    return [
      ["Syndrome", code],
      ["Description", description],
      ...solution ? [["Possible Solution", solution] as const] : [],
      ...[data1, data2].map((data, i) => [labels?.[i] ?? `Aux Data ${i + 1}`, data] as const)
        .filter(([, data]) => data !== NO_HEALTH_DATA),
    ];
  }

  dump(): Findings {
    return (this.saved ??= { findings: this.diagnose(), atUs: this.clock.nowUs() }).findings;
  }

  /** `announce` comes before the dump, as in the kernel. */
  report(status: Values<typeof HEALTH_STATUS>, announce: (reporter: Reporter) => void): void {
    this.#status = status;
    this.errors++;
    announce(this);
    if (this.dumpsByItself) this.dump();
  }
}

export class Health {
  readonly reporters: readonly [fw: Reporter, port: Reporter];
  readonly #announce: (reporter: Reporter) => void;

  constructor(clock: Clock, announce: (reporter: Reporter) => void) {
    this.reporters = [new Reporter("fw", clock), new Reporter("port", clock)];
    this.#announce = announce;
  }

  *listen(channel: Channel, { on }: { on: boolean }): Task {
    const sources = on ? HEALTH_EVENTS.OWN_FUNCTION | HEALTH_EVENTS.CARD : 0;
    const params = HEALTH_CONFIG.encode({ sources });
    const error = yield* attempt(channel.send(OPCODE.set_health_status_cfg, { params }));
    if (!(error instanceof IcefsError)) return;
    channel.log.err(
      `Failed to ${on ? "enable" : "disable"} firmware health events, ${errorText(error)}`,
    );
  }

  /** Codes that the driver has no words for are firmware's own business. */
  take({ params, data }: AdminEvent): void {
    const count = Math.min(HEALTH_LIST.get(params, "count"), data.length / HEALTH_STATUS.size);
    const [fw, port] = this.reporters;
    for (let i = 0; i + 1 <= count; i++) {
      const status = HEALTH_STATUS.decode(data, i * HEALTH_STATUS.size);
      if (!SYNDROMES[status.code]) continue;
      (status.source === HEALTH_SOURCE.CARD ? fw : port).report(status, this.#announce);
    }
  }
}
