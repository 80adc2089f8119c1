#!/bin/bash
# Runs the lines of a file as steps, in either mode, and prints all that each one did.
# A record ends in GS, and RS parts its fields: output, status, errors, messages, traces.
# shellcheck disable=SC2034,SC2317 # The steps use these.

# shellcheck source=tests/kernel/oracle/settle.sh
. "${0%/*}/settle.sh"

D=pci/0000:18:00.0 D1=pci/0000:18:00.1
DRIVER=/sys/bus/pci/drivers/ice FWLOG=/sys/kernel/debug/ice/0000:18:00.0/fwlog
DDP=/lib/firmware/intel/ice/ddp

# sim NAME VALUE [PF]
sim() { echo "$2" >"$ICEFS_CARDS/0000:18:00.${3-0}/sim/$1"; }
fail() { sim fail "$@"; }
reset() { sim reset "$@"; }
unbind() { echo "0000:18:00.$1" >$DRIVER/unbind; }
bind() { echo "0000:18:00.$1" >$DRIVER/bind; }
flash() { devlink dev flash "${2-$D}" file "$1" "${@:3}"; }

# await PF TEXT: until that function's trace has the text.
await() {
  local end=$((SECONDS + 120))
  until [[ $(<"$ICEFS_CARDS/0000:18:00.$1/adminq/trace") == *"$2"* ]]; do
    ((SECONDS < end)) || return
    pause 0.05
  done
}

report() {
  local trace
  settle
  printf '\36%s\36%s\36' "$1" "$(<errors)"
  dmesg --read-clear --decode --notime
  for trace in "$ICEFS_CARDS"/*/adminq/trace; do
    printf '\36%s' "$(<"$trace")"
    : >"$trace"
  done
  printf '\35'
}

[ "$1" = kernel ] || settle() { :; }
mapfile -t steps <"$2"
for step in "${steps[@]}"; do
  eval "$step" 2>errors
  report $?
done
