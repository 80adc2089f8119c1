/** `devlink health`. Without `--health-reporters` there are none, as in Linux 6.12. */

import { IcefsError } from "../../../base/errors.ts";
import type { Devlink } from "../../../driver/devlink/instance.ts";
import type { Findings, Reporter } from "../../../driver/health/reporters.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { attribute, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import type { Request } from "../netlink/family.ts";
import type { Handler, Operations } from "./request.ts";

const REPORTER = { NEST: 114, STATE: 116, ERRORS: 117, RECOVERIES: 118, MS: 119, NS: 137 } as const;
const MESSAGE = { NEST: 106, OBJECT: 107, PAIR: 108, END: 110, NAME: 111, TYPE: 112, DATA: 113 };
/** netlink's type numbers. */
const TYPE = { U32: 3, STRING: 10 } as const;

export function encodeReporter(reporter: Reporter): Uint8Array[] {
  const { name, errors, saved, dumpsByItself, clock } = reporter;
  // Whole seconds, so that a dump's time does not waver from one request to the next.
  const startedS = Math.round(Date.now() / 1e3 - clock.nowUs() / 1e6);
  return [attribute(
    REPORTER.NEST,
    stringAttribute(ATTR.REPORTER, name),
    uintAttribute(REPORTER.STATE, 1, Number(errors > 0)),
    uintAttribute(REPORTER.ERRORS, 8, errors),
    uintAttribute(REPORTER.RECOVERIES, 8, 0),
    ...saved
      ? [
        uintAttribute(REPORTER.MS, 8, Math.floor(saved.atUs / 1e3)),
        uintAttribute(REPORTER.NS, 8, startedS * 1e9 + saved.atUs * 1e3),
      ]
      : [],
    uintAttribute(ATTR.AUTO_DUMP, 1, Number(dumpsByItself)),
  )];
}

function encodeFindings(findings: Findings): Uint8Array[] {
  const pairs = findings.flatMap(([name, value]) => [
    attribute(MESSAGE.PAIR),
    stringAttribute(MESSAGE.NAME, name),
    uintAttribute(MESSAGE.TYPE, 1, typeof value === "string" ? TYPE.STRING : TYPE.U32),
    typeof value === "string"
      ? stringAttribute(MESSAGE.DATA, value)
      : uintAttribute(MESSAGE.DATA, 4, value),
    attribute(MESSAGE.END),
  ]);
  return [attribute(MESSAGE.NEST, attribute(MESSAGE.OBJECT), ...pairs, attribute(MESSAGE.END))];
}

/** The reporters are the device's, and none is a port's. */
function reportersOf({ health }: Devlink, { attributes }: Request): readonly Reporter[] {
  return health && !attributes.bytes(ATTR.PORT_INDEX) ? health.reporters : [];
}

function onReporter(action: (reporter: Reporter, request: Request) => void): Handler {
  return (devlink, request) => {
    const wanted = request.attributes.string(ATTR.REPORTER);
    const reporter = reportersOf(devlink, request).find(({ name }) => name === wanted);
    if (!reporter) throw new IcefsError("EINVAL", "no such reporter");
    action(reporter, request);
  };
}

function cannot(): never {
  throw new IcefsError("EOPNOTSUPP", "the reporter has no such operation");
}

function show(reporter: Reporter, { reply }: Request): void {
  reply(COMMAND.HEALTH_GET, encodeReporter(reporter));
}

export const healthOperations: Operations = {
  [COMMAND.HEALTH_GET]: {
    one: onReporter(show),
    dump: (devlink, request) => reportersOf(devlink, request).forEach((one) => show(one, request)),
  },
  [COMMAND.HEALTH_SET]: {
    one: onReporter((reporter, { attributes }) => {
      if (attributes.bytes(ATTR.GRACE_PERIOD) || attributes.bytes(ATTR.AUTO_RECOVER)) cannot();
      const autoDump = attributes.uint(ATTR.AUTO_DUMP, 1);
      if (autoDump !== undefined) reporter.dumpsByItself = autoDump !== 0;
    }),
  },
  [COMMAND.HEALTH_RECOVER]: { one: onReporter(({ errors }) => void (errors > 0 && cannot())) },
  [COMMAND.HEALTH_DIAGNOSE]: {
    one: onReporter((reporter, { beginParts, reply }) => {
      beginParts();
      reply(COMMAND.HEALTH_DIAGNOSE, encodeFindings(reporter.diagnose()));
    }),
  },
  [COMMAND.HEALTH_DUMP_GET]: {
    dump: onReporter((reporter, { reply }) =>
      reply(COMMAND.HEALTH_DUMP_GET, encodeFindings(reporter.dump()))
    ),
    needsHandle: true,
  },
  [COMMAND.HEALTH_DUMP_CLEAR]: { one: onReporter((reporter) => reporter.saved = undefined) },
  [COMMAND.HEALTH_TEST]: { one: onReporter(cannot) },
};
