/** Firmware logging on the host's side: the cached settings, the ring, and the three commands. */

import { OPCODE } from "../protocol/commands.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";
import { FW_LOG, FW_LOG_ENTRY, FW_LOG_FLAG } from "../protocol/log.ts";
import { KIB } from "../base/bytes.ts";
import { IcefsError } from "../base/errors.ts";
import { attempt, type Task } from "../base/task.ts";
import { LOG_MODULES } from "../formats/log-record.ts";
import type { Channel } from "./channel.ts";
import { LogRing } from "./fwlog-ring.ts";

export const RING_SIZES = ["128K", "256K", "512K", "1M", "2M"] as const;
const DEFAULT_SIZE_INDEX = 3;

function ringOfSize(index: number): LogRing {
  return new LogRing((128 * KIB << index) / MAX_BUFFER_BYTES);
}

export class FwLog {
  /** By module id. Changes here and to `resolution` reach firmware with the next `setEnabled`. */
  readonly levels: number[] = LOG_MODULES.map(() => 0);
  resolution = 0;
  /** What the driver believes, which a reset does not change. */
  registered = false;
  sizeIndex = DEFAULT_SIZE_INDEX;
  /** There from a successful `init` until `deinit`, as the debugfs files are. */
  ring?: LogRing;
  readonly #channel: Channel;
  #supported = false;
  #toAdminQ = false;
  #toUart = false;

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** The first query only finds out whether firmware can log, and the second reads the settings. */
  *init(): Task {
    this.#supported = !((yield* attempt(this.#query())) instanceof IcefsError);
    if (!this.#supported) {
      this.#channel.log.warn(
        "FW logging is not supported in this NVM image. Please update the NVM to get FW log support",
      );
      return;
    }
    const { params, buffer } = yield* this.#query();
    const { flags, resolution, moduleCount } = FW_LOG.decode(params);
    this.resolution = resolution;
    this.#toAdminQ = (flags & FW_LOG_FLAG.ADMINQ) !== 0;
    this.#toUart = (flags & FW_LOG_FLAG.UART) !== 0;
    this.registered = (flags & FW_LOG_FLAG.REGISTERED) !== 0;
    for (let i = 0; i < Math.min(moduleCount, LOG_MODULES.length); i++) {
      this.levels[i] = FW_LOG_ENTRY.get(buffer, "level", i * FW_LOG_ENTRY.size);
    }
    this.ring = ringOfSize(this.sizeIndex);
  }

  *deinit(): Task {
    const { log } = this.#channel;
    this.ring = undefined;
    this.#toAdminQ = false;
    const unconfigured = yield* attempt(this.#configure());
    if (unconfigured) log.warn(`Unable to turn off FW logging, status: -${unconfigured.errno}`);
    const unregistered = yield* attempt(this.#register(false));
    if (unregistered) log.warn(`Unable to unregister FW logging, status: -${unregistered.errno}`);
  }

  *setEnabled(enabled: boolean): Task {
    this.#toAdminQ = enabled;
    yield* this.#configure();
    yield* this.#register(enabled);
  }

  /** Another size is a new, empty ring. */
  resize(index: number): void {
    if (index !== this.sizeIndex) this.ring = ringOfSize(index);
    this.sizeIndex = index;
  }

  #query(): Task<{ params: Uint8Array; buffer: Uint8Array }> {
    return this.#channel.fetch(
      OPCODE.fw_logs_query,
      MAX_BUFFER_BYTES,
      FW_LOG.encode({ flags: FW_LOG_FLAG.QUERY }),
    );
  }

  #requireSupport(): void {
    if (!this.#supported) throw new IcefsError("EOPNOTSUPP", "this firmware cannot log");
  }

  *#configure(): Task {
    this.#requireSupport();
    const buffer = new Uint8Array(this.levels.length * FW_LOG_ENTRY.size);
    this.levels.forEach((level, module) =>
      FW_LOG_ENTRY.write(buffer, { module, level }, module * FW_LOG_ENTRY.size)
    );
    const params = FW_LOG.encode({
      flags: FW_LOG_FLAG.SET_VALID | (this.#toAdminQ ? FW_LOG_FLAG.ADMINQ : 0) |
        (this.#toUart ? FW_LOG_FLAG.UART : 0),
      resolution: this.resolution,
      moduleCount: this.levels.length,
    });
    yield* this.#channel.send(OPCODE.fw_logs_config, { params, buffer, outbound: true });
  }

  *#register(wanted: boolean): Task {
    this.#requireSupport();
    const params = FW_LOG.encode({ flags: wanted ? FW_LOG_FLAG.REGISTER : 0 });
    yield* this.#channel.send(OPCODE.fw_logs_register, { params });
    this.registered = wanted;
  }
}
