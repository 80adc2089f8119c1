/** Shell functions for scripts that watch a port, in either mode of a run. */

import { AWAIT } from "./shell.ts";

export const PORT_PRELUDE = `exec 2>&1; S=$ICEFS_CARDS/0000:18:00.0/sim; D=pci/0000:18:00.0
${AWAIT}
speed() { await "[ \\"\\$(cat /sys/class/net/\${2:-ens1f0}/speed)\\" = $1 ]"; }
said() { await "dmesg | grep '$1' >/dev/null"; dmesg -t | grep "$1" | tail -n 1 | sed 's/^[^ ]* [^ ]*\\( ens[^ ]*\\)\\?: //'; dmesg -C; }
fails() { if "$@"; then echo "succeeded: $*"; fi; }`;
