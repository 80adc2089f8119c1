/** The DDP package that a driver downloads under the global configuration lock. */

import { expected } from "../../base/errors.ts";
import {
  type DdpIdentity,
  decodeIdentity,
  encodeIdentity,
  findSection,
  isValidBuffer,
  SECTION,
} from "../../formats/ddp.ts";
import { OPCODE } from "../../protocol/commands.ts";
import { DOWNLOAD_PACKAGE, PACKAGE_INFO, PACKAGE_LIST_HEADER } from "../../protocol/ddp.ts";
import { STATUS } from "../../protocol/descriptor.ts";
import type { Feature, Request, Response } from "../feature.ts";
import { type Locks, locks } from "./locks.ts";

/** The package that a card falls back on. Its version is the segment format that firmware takes. */
const NVM_PACKAGE: DdpIdentity = {
  version: [1, 0, 0, 0],
  name: "ICE NVM Default Package",
  trackId: 0,
};

class Packages {
  downloaded?: DdpIdentity;
  /** The tables are kept only where a driver uses the switch, since there may be a thousand cards. */
  tables?: { load(buffer: Uint8Array): void; clear(): void };
  readonly #locks: Locks;
  #arriving?: DdpIdentity;

  constructor(locks: Locks) {
    this.#locks = locks;
    locks.global.granted.listen(() => this.#arriving = undefined);
  }

  unload(): void {
    this.#locks.configured = false;
    this.downloaded = undefined;
    this.tables?.clear();
  }

  /** Lets the next function try. */
  abortDownload(): void {
    this.#locks.spoilt = true;
  }

  /** Returns the command's status. */
  download({ pf, params, buffer }: Request): number {
    if (!this.#locks.global.isHeldBy(pf)) return STATUS.EPERM;
    if (!isValidBuffer(buffer)) return STATUS.EBADBUF;
    const metadata = findSection([buffer], SECTION.METADATA);
    try {
      if (metadata) this.#arriving = decodeIdentity(metadata);
    } catch (error) {
      expected(error);
      return STATUS.EBADBUF;
    }
    this.#locks.spoilt = false;
    this.tables?.load(buffer);
    if (!(DOWNLOAD_PACKAGE.get(params, "last") & 1)) return STATUS.OK;
    if (!this.#arriving) return STATUS.EBADMAN;
    this.downloaded = this.#arriving;
    return STATUS.OK;
  }
}

function list({ downloaded }: Packages, { buffer }: Request): Response {
  const packages = downloaded ? [NVM_PACKAGE, downloaded] : [NVM_PACKAGE];
  PACKAGE_LIST_HEADER.write(buffer, { count: packages.length });
  packages.forEach((identity, i) => {
    const at = PACKAGE_LIST_HEADER.size + i * PACKAGE_INFO.size;
    const inNvm = Number(i === 0);
    const active = Number(i === packages.length - 1);
    buffer.set(encodeIdentity(identity), at);
    PACKAGE_INFO.write(buffer, { inNvm, activeAtBoot: inNvm, active }, at);
  });
  return {};
}

export const ddp: Feature<Packages> = {
  create: ({ use }) => new Packages(use(locks)),
  commands: {
    download_pkg: (packages, request) => ({ status: packages.download(request) }),
    get_pkg_info_list: list,
  },
  failed(packages, { opcode }) {
    if (opcode === OPCODE.download_pkg) packages.abortDownload();
  },
  resetCard: (packages) => packages.unload(),
};
