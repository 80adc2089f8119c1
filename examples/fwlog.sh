#!/bin/sh
# fwlog.sh PF_DIR FILE [SECONDS]: takes a short firmware log by hand.
# PF_DIR is /sys/kernel/debug/ice/ADDRESS on a real host. For long logs, use `icefs capture`.
set -eu
log=$1/fwlog

echo normal >"$log/modules/all"
# Levels reach firmware only with this write.
echo 1 >"$log/enable"
sleep "${3:-1}"
echo 0 >"$log/enable"
cat "$log/data" >"$2"
