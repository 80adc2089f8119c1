/** DDP download and the Tx scheduler's topology. */

import { STATUS } from "../../protocol/descriptor.ts";
import {
  DOWNLOAD_PACKAGE,
  PACKAGE_INFO,
  PACKAGE_LIST_BYTES,
  SCHED_RESOURCES,
  TOPOLOGY,
  TX_TOPOLOGY,
} from "../../protocol/params.ts";
import { setUint } from "../../base/bytes.ts";
import { DDP_BUFFER_BYTES, encodeIdentity } from "../../formats/ddp.ts";
import type { Handlers } from "../handler.ts";
import { NVM_PACKAGE } from "../pipeline.ts";

export const pipelineHandlers: Handlers = {
  download_pkg: {
    buffer: "read",
    minBytes: DDP_BUFFER_BYTES,
    run({ globalLock, pipeline }, { pf, params, buffer }) {
      if (!globalLock.isHeldBy(pf)) return { status: STATUS.EPERM };
      return {
        status: pipeline.download(buffer, {
          last: (DOWNLOAD_PACKAGE.get(params, "last") & 1) !== 0,
        }),
      };
    },
  },
  get_pkg_info_list: {
    buffer: "fill",
    minBytes: PACKAGE_LIST_BYTES,
    run({ pipeline: { downloaded } }, { buffer }) {
      const packages = downloaded ? [NVM_PACKAGE, downloaded] : [NVM_PACKAGE];
      setUint(buffer, 0, 4, packages.length);
      packages.forEach((identity, i) => {
        const at = 4 + i * PACKAGE_INFO.size;
        const inNvm = Number(i === 0);
        buffer.set(encodeIdentity(identity), at);
        PACKAGE_INFO.write(buffer, {
          inNvm,
          activeAtBoot: inNvm,
          active: Number(i === packages.length - 1),
        }, at);
      });
      return {};
    },
  },
  query_sched_res: {
    buffer: "fill",
    minBytes: SCHED_RESOURCES.size,
    run({ pipeline }, { buffer }) {
      SCHED_RESOURCES.write(buffer, { physicalLayers: 9, layers: pipeline.layers });
      return {};
    },
  },
  get_tx_topo: {
    buffer: "optional",
    run({ pipeline }) {
      const setFlags = (pipeline.wantedLayers === 5 ? TOPOLOGY.LOAD_NEW : 0) |
        (pipeline.issuedLayers ? TOPOLOGY.ISSUED : 0);
      return { params: TX_TOPOLOGY.encode({ setFlags }) };
    },
  },
  set_tx_topo: {
    buffer: "optional",
    run({ globalLock, pipeline, log }, { pf, params, buffer }) {
      if (!globalLock.isHeldBy(pf)) return { status: STATUS.EPERM };
      const loadNew = (TX_TOPOLOGY.get(params, "setFlags") & TOPOLOGY.LOAD_NEW) !== 0;
      if (loadNew !== buffer.length > 0) return { status: STATUS.EINVAL };
      pipeline.issuedLayers = loadNew ? 5 : 9;
      log.write(
        "scheduler",
        "normal",
        `PF ${pf}: ${pipeline.issuedLayers} layers from the next core reset`,
      );
      return {};
    },
  },
};
