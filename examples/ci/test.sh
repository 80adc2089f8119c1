#!/bin/sh
# test.sh [RUN OPTIONS]: tests a shell script against a card whose first erase fails.
# With --kernel it does so on Linux's own driver. README.md has what CI needs for it.
set -eu
script=$(realpath "$(dirname "$0")/../update-with-rollback.sh")
cd "$(mktemp -d)"
trap 'rm -rf "$PWD"' EXIT

icefs firmware build -o old.bin
icefs firmware build --set fw.psid.api=5.00 -o new.bin
icefs run "$@" -- sh -eu -s "$script" <<'END'
card=0000:18:00.0
cp new.bin old.bin /lib/firmware
echo nvm_erase in-event >"$ICEFS_CARDS/$card/sim/fail"
if "$1" $card new.bin old.bin; then exit 1; fi
"$1" $card new.bin old.bin
ethtool -i ens1f0 | grep '^firmware-version: 5.00 '
END
echo passed
