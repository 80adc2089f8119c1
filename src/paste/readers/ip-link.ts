/** `ip link` and `ip address`, also with `-d`, `-br`, `-o` and `-j`, and `ifconfig`. */

import { ADDRESS, INTERFACE, MAC } from "../names.ts";
import { find, type Sheet, spanOf, wrapped } from "../sheet.ts";

const NAME = String.raw`${INTERFACE}(?:@[\w.-]+)?`;
const FLAGS = "[A-Z_,-]*";
const HEADING = wrapped(
  [
    String.raw`\b\d+: (${NAME}): <(${FLAGS})>`,
    String.raw`^(${NAME}) (?:UP|DOWN|UNKNOWN|LOWERLAYERDOWN) (?=\S{17} <(${FLAGS})>)`,
    String.raw`\b(${NAME}): flags=\d+<(${FLAGS})>`,
    String.raw`"ifname": ?"(${NAME})", ?"flags": ?\[([^\]]{0,200})\]`,
  ].join("|"),
  "gm",
);
const MAX_INTERFACE_LENGTH = 2000;

const CURRENT = wrapped(String.raw`(?:^|\bether |"address": ?")(${MAC}|[^\s"]{17}(?= brd))`);
const PERMANENT = wrapped(String.raw`\b(?:permaddr|perm_hwaddr)(?: |": ?")(${MAC})`);
const PARENT = wrapped(String.raw`\bparentdev(?: |": ?")(${ADDRESS})`);
const ALT_NAME = wrapped(String.raw`\baltname (\S+)`, "g");
const VIRTUAL = wrapped(
  String.raw`\blink/(?!ether)|\s(?:bond mode|bridge forward_delay|veth|dummy|tun type|vxlan id) `,
);
const VIRTUAL_NAME =
  /@|^(lo$|bond|team|br|virbr|vmbr|docker|veth|vnet|vlan|tap|tun|dummy|ovs|cni|flannel|cali|wl|usb|idrac)/;

export function readIpLink(sheet: Sheet): void {
  for (const { heading, body } of sheet.sections(HEADING, MAX_INTERFACE_LENGTH)) {
    const [name, flags] = heading.slice(1).filter((group) => group !== undefined);
    // The lines of its VFs have addresses of their own.
    const own = { ...body, text: body.text.split(/\bvf\s\d/)[0] };
    const isVirtual = VIRTUAL_NAME.test(name) || /\bMASTER\b/.test(flags) || VIRTUAL.test(own.text);
    const notes = sheet.begin(isVirtual ? "other" : "unknown");
    const span = spanOf(heading);
    notes.add(span, "interface", name.split("@")[0]);
    notes.add(span, "link.state", /\b(LOWER_UP|RUNNING)\b/.test(flags) ? "up" : "down");
    for (const match of body.text.matchAll(/link\/ether/g)) {
      sheet.claim({ at: body.at + match.index, text: match[0] });
    }
    const current = find(own, CURRENT);
    if (!notes.take(own, PERMANENT, "mac") && current) {
      notes.add(current, "mac", current.groups[0], /\bSLAVE\b/.test(flags) ? "hint" : "stated");
    }
    const parent = find(own, PARENT);
    if (parent) notes.address(parent, parent.groups[0]);
    for (const [, altName] of own.text.matchAll(ALT_NAME)) notes.sighting.altNames.push(altName);
  }
}
