/** `icefs faults`. */

import { IcefsError, quote } from "../base/errors.ts";
import { print } from "../os/output.ts";
import { COMMANDS } from "../protocol/commands.ts";
import { hexWord } from "../protocol/descriptor.ts";

const HOW =
  `A rule is "NAME|any [STATUS|timeout|power-loss] [COUNT|always] [after N] [in-event]". Give it to
"icefs run --fail", or write it to sim/fail. "icefs sweep" tries all that a script can meet.
`;

export function listFaults(words: string[], { json = false }: { json?: boolean }): void {
  const entries = [...COMMANDS.values()].filter(({ isEvent }) => !isEvent).map((command) => ({
    opcode: hexWord(command.opcode),
    name: command.name,
    meaning: command.meaning,
    sent_by: command.sentBy,
    failure: command.failure,
    in_event: command.completesInEvent ?? false,
  })).filter((entry) => {
    const text = Object.values(entry).join(" ").toLowerCase();
    return words.every((word) => text.includes(word.toLowerCase()));
  });
  if (entries.length === 0) {
    throw new IcefsError("ENOENT", `no command's entry has ${quote(words.join(" "))}`);
  }
  if (json) return print(`${JSON.stringify(entries, undefined, 2)}\n`);
  const paragraphs = entries.map(({ opcode, name, meaning, sent_by, failure, in_event }) =>
    `${name} (${opcode}${in_event ? ", takes in-event" : ""}): ${meaning}\n` +
    `    sent by:     ${sent_by}\n    if it fails: ${failure}\n`
  );
  print([...paragraphs, HOW].join("\n"));
}
