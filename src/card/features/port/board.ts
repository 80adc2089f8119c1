/** What is on the board round a port: its cage and its LED. */

import { oneOf } from "../../../base/words.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import {
  CAGE_OF_PORT,
  CAGE_PART,
  LED_BLINK,
  LINK_TOPOLOGY,
  PORT_CHOICE,
  PORT_LED,
} from "../../../protocol/port/board.ts";
import { type Feature, INVALID, type Request, type Services } from "../../feature.ts";
import { cageOf } from "./media.ts";

interface State {
  readonly card: Pick<Services, "model" | "functions" | "log">;
  readonly blinking: Set<number>;
}

/** The port or lane that a command names, which is its sender's unless it says otherwise. */
export function chosenPort({ params, pf }: Request): number {
  const { port, portIsValid } = PORT_CHOICE.decode(params);
  return portIsValid & 1 ? port : pf;
}

function blink({ card, blinking }: State, port: number, on: boolean): void {
  if (on) blinking.add(port);
  else blinking.delete(port);
  card.log.write("sdp", "normal", `port ${port}: LED ${on ? "blinking" : "normal"}`);
}

export const board: Feature<State> = {
  create: (card) => ({ card, blinking: new Set() }),
  commands: {
    get_link_topo({ card }, request) {
      const { node, index } = LINK_TOPOLOGY.decode(request.params);
      const port = chosenPort(request);
      const cage = cageOf(card.model);
      if (!cage || node !== CAGE_OF_PORT || index > 0 || port >= card.functions.length) {
        return { status: STATUS.ENOENT };
      }
      return { params: LINK_TOPOLOGY.encode({ node, handle: port, part: CAGE_PART[cage] }) };
    },
    set_port_id_led(state, request) {
      const port = chosenPort(request);
      if (port >= state.card.functions.length) return INVALID;
      blink(state, port, (PORT_LED.get(request.params, "mode") & LED_BLINK) !== 0);
      return {};
    },
  },
  controls: {
    led: {
      read: ({ blinking }, pf) => blinking.has(pf) ? "blinking\n" : "normal\n",
      write: (state, { pf, text }) =>
        blink(state, pf, oneOf(text, ["normal", "blinking"]) === "blinking"),
    },
  },
  resetCard({ blinking }, kind) {
    if (kind !== "corer") blinking.clear();
  },
};
