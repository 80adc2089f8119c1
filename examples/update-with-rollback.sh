#!/bin/sh
# update-with-rollback.sh ADDRESS NEW OLD [CHECK...]: updates a card, and goes back to OLD if the card
# does not work with the new firmware or CHECK fails. NEW and OLD are PLDM packages under /lib/firmware.
# Exits with 0 if the card works with the new firmware, 1 if it works with the old, 2 if it does not
# work, and 3 if the new firmware waits for a reboot or power cycle.
set -u
card=${1%.*} device=pci/$1 new=$2 old=$3
shift 3
driver=/sys/bus/pci/drivers/ice
functions=$(cd $driver && echo "$card".*)

versions() {
  devlink dev info "$device" | sed -n "/$1:/,/stored:\$/p" | grep -E 'fw\.(psid\.api|bundle_id) '
}

# A reload succeeds, and devlink shows versions, even if the driver never comes back from the reset.
# Only ethtool then misses the interface. `dev info` waits for the reset to end.
is_up() {
  for pf in $functions; do
    devlink dev info "pci/$pf" >/dev/null && ethtool -i "$(ls "$driver/$pf/net")" >/dev/null || return 1
  done
}

# In a safe mode that began at a reset, devlink still names the DDP package, so the log must tell.
has_package() {
  for pf in $functions; do
    devlink dev info "pci/$pf" | grep -q fw.app.name || return 1
    dmesg | grep "ice $pf: .*DDP [Pp]ackage" | tail -n 1 |
      grep -qiE 'safe mode|will be reset' && return 1
  done
  return 0
}

works() {
  is_up || { echo "the driver is not up on every function of $card" >&2; return 1; }
  has_package || { echo "$card is in safe mode" >&2; return 1; }
}

activate() {
  devlink dev reload "$device" action fw_activate && works &&
    [ "$(versions running)" = "$(versions stored)" ]
}

works || exit 2
progress=$(devlink dev flash "$device" file "$new") || { echo "$progress"; exit 1; }
echo "$progress"
case $progress in *"by devlink reload"*) ;; *) exit 3 ;; esac
activate && "${@:-true}" && exit 0

echo "rolling back to $old" >&2
# Only a new probe brings a driver back. It would end safe mode too, but can crash Linux 6.12 there.
if ! is_up 2>/dev/null; then
  for pf in $functions; do echo "$pf" >$driver/unbind; done
  for pf in $functions; do echo "$pf" >$driver/bind; done
fi
devlink dev flash "$device" file "$old" && activate || exit 2
exit 1
