#!/bin/sh
# support-bundle.sh FILE.tar.gz: gathers what support asks for about every ice device. Run it as root.
# Try it with: icefs run -- examples/support-bundle.sh bundle.tar.gz
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

take_log() {
  # A log that someone else is taking is theirs.
  [ "$(cat "$1/enable")" = 0 ] || return 0
  levels=$(cat "$1/modules/all")
  echo normal >"$1/modules/all"
  echo 1 >"$1/enable"
  sleep 1
  echo 0 >"$1/enable"
  cat "$1/data" >"$2"
  echo "$levels" | tr -d , | while read -r _ module _ _ level; do echo "$level" >"$1/modules/$module"; done
}

for device in /sys/bus/pci/drivers/ice/*:*; do
  [ -e "$device" ] || { echo "no device is bound to ice" >&2; exit 1; }
  address=${device##*/}
  out=$work/$address
  mkdir "$out"
  lspci -nnvvs "$address" >"$out/lspci.txt"
  devlink dev info "pci/$address" >"$out/devlink-info.txt"
  for interface in "$device"/net/*; do
    ethtool -i "${interface##*/}"
    ethtool "${interface##*/}"
  done >"$out/ethtool.txt"

  region=pci/$address/shadow-ram
  snapshot=$(devlink region new "$region")
  devlink region dump "$region" snapshot "${snapshot##* }" >"$out/shadow-ram.txt"
  devlink region del "$region" snapshot "${snapshot##* }"

  log=/sys/kernel/debug/ice/$address/fwlog
  [ ! -d "$log" ] || take_log "$log" "$out/fwlog.bin"
done
dmesg | grep -w ice >"$work/dmesg.txt" || true
tar -C "$work" -czf - . >"$1"
