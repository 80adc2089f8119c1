/** `sim/cable`: what is at the other end of a port's cable. It outlasts every reset. */

import { IcefsError, quote } from "../../../base/errors.ts";
import { type Feature, type Services, stateless } from "../../feature.ts";
import { type Port, ports } from "../port/port.ts";

/** The domain may be left out, and devlink's `pci/` may stand in front. */
const ADDRESS = /^(?:pci\/)?(?:([\da-f]{4,8}):)?([\da-f]{2}:[\da-f]{2})\.([0-7])$/;

function farEnd(card: Services, { pf, text }: { pf: number; text: string }): Port | undefined {
  if (text === "quiet") return undefined;
  if (text === "loopback") return card.use(ports)[pf];
  const [, domain = "0000", device, number] = ADDRESS.exec(text) ?? [];
  const far = card.cardAt(`${domain}:${device}`)?.use(ports)[Number(number)];
  if (far) return far;
  const problem = device ? "there is no port at" : "cannot take";
  const example = `${card.slot}.${(pf + 1) % card.functions.length}`;
  throw new IcefsError(
    "EINVAL",
    `${problem} ${quote(text)}: write "quiet", "loopback" or a port's address, such as ${example}`,
  );
}

export const cable: Feature<Services> = {
  create: stateless,
  controls: {
    cable: {
      read({ use }, pf) {
        const port = use(ports)[pf];
        const { far } = port;
        if (!far) return "quiet\n";
        return far === port ? "loopback\n" : `${far.card.slot}.${far.pf}\n`;
      },
      write: (card, input) => card.use(ports)[input.pf].connect(farEnd(card, input)),
    },
  },
};
