#!/bin/sh
# update-with-rollback.sh ADDRESS NEW OLD [CHECK...]: updates a card, and goes back to OLD if the new
# firmware does not start or CHECK fails. NEW and OLD are PLDM packages under /lib/firmware.
# Exits with 0 if the new firmware runs, 1 if the old does, 2 if the rollback failed, and 3 if the
# new firmware waits for a reboot or power cycle.
set -u
device=pci/$1 new=$2 old=$3
shift 3

versions() {
  devlink dev info "$device" | sed -n "/$1:/,/stored:\$/p" | grep -E 'fw\.(psid\.api|bundle_id) '
}

activate() {
  devlink dev reload "$device" action fw_activate && [ "$(versions running)" = "$(versions stored)" ]
}

progress=$(devlink dev flash "$device" file "$new") || { echo "$progress"; exit 1; }
echo "$progress"
case $progress in *"by devlink reload"*) ;; *) exit 3 ;; esac
activate && "${@:-true}" && exit 0

echo "rolling back to $old" >&2
devlink dev flash "$device" file "$old" && activate || exit 2
exit 1
