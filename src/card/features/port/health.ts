/** Firmware's health status: what is wrong now, and an event for each thing that goes wrong. */

import { concat, hex, uintBytes } from "../../../base/bytes.ts";
import { IcefsError, quote } from "../../../base/errors.ts";
import { linesOf } from "../../../base/words.ts";
import { OPCODE } from "../../../protocol/commands.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import {
  HEALTH_CODE,
  HEALTH_CONFIG,
  HEALTH_EVENTS,
  HEALTH_LIST,
  HEALTH_SOURCE,
  HEALTH_STATUS,
  NO_HEALTH_DATA,
  reportsHealth,
} from "../../../protocol/port/health.ts";
import type { Feature, Handler, Response, Services } from "../../feature.ts";
import { type Port, ports, type Reason } from "./port.ts";
import { temperature } from "./temperature.ts";

/** Without a port it is the whole card's. */
interface Condition {
  readonly code: number;
  readonly port?: number;
}

const CODES: Partial<Record<Reason, number>> = {
  "no module": HEALTH_CODE.MODULE_ABSENT,
  "the module is unsupported": HEALTH_CODE.MODULE_UNKNOWN,
  "the module is overpowered": HEALTH_CODE.MODULE_TYPE,
  "the module is too hot": HEALTH_CODE.MODULE_SILENT,
  "no speed in common": HEALTH_CODE.NO_COMMON_MODE,
  "no FEC mode in common": HEALTH_CODE.NO_COMMON_MODE,
};

function encode({ code, port }: Condition): Uint8Array {
  return HEALTH_STATUS.encode({
    code,
    source: port === undefined ? HEALTH_SOURCE.CARD : HEALTH_SOURCE.PORT,
    data1: port ?? NO_HEALTH_DATA,
    data2: NO_HEALTH_DATA,
  });
}

class Health {
  readonly card: Pick<Services, "functions" | "log" | "nvm" | "peek">;
  /** By function, which of `HEALTH_EVENTS` it has asked for. */
  readonly wanted: number[];
  /** What `sim/health` has added, by port or for the card. */
  readonly added = new Map<number | undefined, number>();
  readonly #ports: readonly Port[];
  #known: Condition[];

  constructor(card: Services) {
    this.card = card;
    this.wanted = card.functions.map(() => 0);
    this.#ports = card.use(ports);
    this.#known = this.#conditions();
    for (const port of this.#ports) port.onChange(() => this.review());
  }

  /** Those that a function would hear of with these of `HEALTH_EVENTS`. */
  concerning(pf: number, events: number, conditions = this.#known): Condition[] {
    const { OWN_FUNCTION, ALL_FUNCTIONS, CARD } = HEALTH_EVENTS;
    return conditions.filter(({ port }) =>
      events & (port === undefined ? CARD : ALL_FUNCTIONS | (port === pf ? OWN_FUNCTION : 0))
    );
  }

  /** A driver also hears of what went wrong before it came. */
  subscribe(pf: number, events: number): void {
    this.#post(pf, this.concerning(pf, events & ~this.wanted[pf]));
    this.wanted[pf] = events;
  }

  review(): void {
    const before = this.#known;
    this.#known = this.#conditions();
    const fresh = this.#known.filter(({ code, port }) =>
      !before.some((old) => old.code === code && old.port === port)
    );
    for (const { code, port } of fresh) {
      const where = port === undefined ? "card" : `port ${port}`;
      this.card.log.write("health", "error", `${where}: status 0x${hex(code)}`);
    }
    this.wanted.forEach((events, pf) => this.#post(pf, this.concerning(pf, events, fresh)));
  }

  #conditions(): Condition[] {
    return [
      ...this.#ports.flatMap(({ reason, pf, isSwapping }) => {
        const code = reason && !isSwapping && CODES[reason];
        return code ? [{ code, port: pf }] : [];
      }),
      ...this.card.peek(temperature)?.isCritical ? [{ code: HEALTH_CODE.RUNTIME_ERROR }] : [],
      ...[...this.added].map(([port, code]) => ({ code, port })),
    ];
  }

  #post(pf: number, conditions: readonly Condition[]): void {
    if (conditions.length === 0) return;
    this.card.functions[pf].post({
      opcode: OPCODE.get_health_status,
      status: STATUS.OK,
      params: HEALTH_LIST.encode({ count: conditions.length }),
      data: concat(conditions.map(encode)),
    });
  }
}

function ifSupported(handler: Handler<Health>): Handler<Health> {
  return (health, request) =>
    reportsHealth(health.card.nvm.running) ? handler(health, request) : { status: STATUS.ENOSYS };
}

function list(entries: readonly Uint8Array[], buffer: Uint8Array): Response {
  const params = HEALTH_LIST.encode({ count: entries.length });
  const bytes = concat(entries);
  if (bytes.length > buffer.length) return { status: STATUS.ENOMEM, params };
  buffer.set(bytes);
  return { params, length: bytes.length };
}

/** Nothing for "none". */
function parseLine(line: string, pf: number): Condition | undefined {
  if (line === "none") return undefined;
  const [, reporter, digits] = /^(fw|port)[\s=:]+(0x[\da-f]+|\d+)$/.exec(line) ?? [];
  const code = Number(digits);
  if (code > 0 && code <= 0xffff) return { code, port: reporter === "port" ? pf : undefined };
  throw new IcefsError(
    "EINVAL",
    `cannot take ${quote(line)}: write "fw" or "port" and a syndrome from 1 to 65535, or "none"`,
  );
}

function add(health: Health, { pf, text }: { pf: number; text: string }): void {
  for (const condition of (text ? linesOf(text) : [text]).map((line) => parseLine(line, pf))) {
    if (condition) {
      // The same code again is a new event.
      if (health.added.delete(condition.port)) health.review();
      health.added.set(condition.port, condition.code);
    } else {
      health.added.delete(pf);
      health.added.delete(undefined);
    }
    health.review();
  }
}

export const health: Feature<Health> = {
  create: (card) => new Health(card),
  commands: {
    set_health_status_cfg: ifSupported((health, { pf, params }) => {
      health.subscribe(pf, HEALTH_CONFIG.get(params, "sources"));
      return {};
    }),
    get_supported_health_status_codes: ifSupported((_, { buffer }) =>
      list(Object.values(HEALTH_CODE).map((code) => uintBytes(2, code)), buffer)
    ),
    get_health_status: ifSupported((health, { pf, buffer }) =>
      list(
        health.concerning(pf, HEALTH_EVENTS.OWN_FUNCTION | HEALTH_EVENTS.CARD).map(encode),
        buffer,
      )
    ),
  },
  controls: {
    health: {
      read({ added }, pf) {
        const line = (name: string, code?: number): string => code ? `${name} ${code}\n` : "";
        return line("fw", added.get(undefined)) + line("port", added.get(pf)) || "none\n";
      },
      write: add,
    },
  },
  // Linux's driver does not ask again after a reset, so only the loss of power ends its wish.
  resetCard(health, kind) {
    if (kind !== "power") return;
    health.wanted.fill(0);
    health.added.clear();
    health.review();
  },
};
