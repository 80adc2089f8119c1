#!/bin/sh
# test.sh [OPTIONS]: tests a shell script against one chosen fault, and then sweeps it for all others.
# With --kernel it does so on Linux's own driver. README.md has what CI needs for it.
# SHARD=I/N takes a share of the sweep, and RESULTS names a folder that keeps its reports.
set -eu
script=$(realpath "$(dirname "$0")/../update-with-rollback.sh")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
results=$(realpath -m "${RESULTS:-$work}")
mkdir -p "$results"
cd "$work"

card=0000:18:00.0
icefs firmware ddp -o firmware/intel/ice/ddp/ice.pkg
icefs firmware build -o firmware/old.bin
icefs firmware build --set fw.psid.api=5.00 -o firmware/new.bin
set -- --firmware-path firmware "$@"

# With --strict, this cannot pass for the reason that the fault never came.
icefs run "$@" --strict --fail 'nvm_erase in-event' -- sh -eu -s "$script" $card <<'END'
if "$1" "$2" new.bin old.bin; then exit 1; fi
"$1" "$2" new.bin old.bin
ethtool -i ens1f0 | grep '^firmware-version: 5.00 '
END

icefs sweep "$@" --rerun --shard "${SHARD:-1/1}" --junit "$results/sweep.xml" \
  --report "$results/sweep.html" -- "$script" $card new.bin old.bin
echo passed
