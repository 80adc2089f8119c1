import { STATUS } from "../protocol/descriptor.ts";
import {
  type DdpIdentity,
  decodeIdentity,
  findSection,
  isValidBuffer,
  SECTION,
} from "../formats/ddp.ts";
import { expected } from "../base/errors.ts";

/** The package that a card falls back on. Its version is the segment format that firmware takes. */
export const NVM_PACKAGE: DdpIdentity = {
  version: [1, 0, 0, 0],
  name: "ICE NVM Default Package",
  trackId: 0,
};

/** What the global configuration lock guards: the DDP package and the Tx scheduler's topology. */
export class Pipeline {
  /** Once set, the lock is not given out again until a core reset. */
  configured = false;
  downloaded?: DdpIdentity;
  layers = 9;
  /** What the flash asked for at power-on. */
  wantedLayers = 9;
  /** Set by the driver, and applied by the next core reset. */
  issuedLayers?: number;
  #arriving?: DdpIdentity;
  #aborted = false;

  powerOn(wantedLayers: number): void {
    this.wantedLayers = wantedLayers;
    this.layers = 9;
  }

  coreReset(): void {
    this.unload();
    this.layers = this.issuedLayers ?? this.layers;
    this.issuedLayers = undefined;
  }

  unload(): void {
    this.configured = false;
    this.downloaded = undefined;
  }

  beginConfiguration(): void {
    this.#arriving = undefined;
    this.#aborted = false;
  }

  /** Letting go of the lock declares the card configured, unless a download has failed. */
  endConfiguration(): void {
    this.configured = !this.#aborted;
  }

  abortDownload(): void {
    this.#aborted = true;
  }

  /** Returns the command's status. */
  download(buffer: Uint8Array, { last }: { last: boolean }): number {
    if (!isValidBuffer(buffer)) return STATUS.EBADBUF;
    const metadata = findSection([buffer], SECTION.METADATA);
    try {
      if (metadata) this.#arriving = decodeIdentity(metadata);
    } catch (error) {
      expected(error);
      return STATUS.EBADBUF;
    }
    this.#aborted = false;
    if (!last) return STATUS.OK;
    if (!this.#arriving) return STATUS.EBADMAN;
    this.downloaded = this.#arriving;
    return STATUS.OK;
  }
}
