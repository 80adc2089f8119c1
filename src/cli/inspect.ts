/** `icefs inspect`. */

import { escapeBytes } from "../base/bytes.ts";
import { quote, withContext } from "../base/errors.ts";
import { describe, type Description, type Value } from "../inspect/describe.ts";
import { decompress } from "../machine/decompress.ts";
import { readWhole } from "../os/files.ts";
import { print } from "../os/output.ts";

function isDescription(value: Value): value is Description {
  return typeof value === "object" && !Array.isArray(value);
}

function outline(description: Description): string[] {
  return Object.entries(description).flatMap(([name, value]) => {
    if (isDescription(value)) return [`${name}:`, ...outline(value).map((line) => `  ${line}`)];
    if (!Array.isArray(value) || !value.some(isDescription)) {
      return [`${name}: ${escapeBytes([value].flat().join(" "))}`];
    }
    const items = value.filter(isDescription).flatMap((item) =>
      outline(item).map((line, i) => `  ${i === 0 ? "-" : " "} ${line}`)
    );
    return [`${name}:`, ...items];
  });
}

export function inspect(path: string, { json }: { json?: boolean }): void {
  const description = withContext(
    `cannot inspect ${quote(path)}`,
    () => describe(decompress(readWhole(path))),
  );
  print(`${json ? JSON.stringify(description, null, 2) : outline(description).join("\n")}\n`);
}
