#!/bin/sh
# Tests a shell script against a card whose first erase fails. README.md has what CI needs for it.
set -eu
script=$(realpath "$(dirname "$0")/../update-with-rollback.sh")
cd "$(mktemp -d)"
trap 'rm -rf "$PWD"' EXIT

icefs firmware build -o old.bin
icefs firmware build --set fw.psid.api=5.00 -o new.bin
icefs run -- sh -eu -s "$script" <<'END'
card=/sys/kernel/debug/ice/0000:18:00.0
echo nvm_erase >$card/sim/fail
if "$1" 0000:18:00.0 new.bin old.bin; then exit 1; fi
"$1" 0000:18:00.0 new.bin old.bin
test "$(cat $card/versions/running/fw.psid.api)" = 5.00
END
echo passed
