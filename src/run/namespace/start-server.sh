# shellcheck shell=sh
# `start-server.sh COMMAND...` starts a run's server, and prints the id of the shell that watches it.
# That shell is nobody's child, since the command must not find one that it never started.

# It tells of the server's death, which the command sees only as odd errors. Its standard output keeps
# standard error, where the shell would add a bare "Killed".
# shellcheck disable=SC2016
if command -v setsid >/dev/null; then
  [ -e /proc/self/fd/2 ] || exec 2>/dev/null
  setsid /bin/sh -c 'exec >&2 2>/dev/null
    (exec "$@" 2>&1 >/dev/null) && exit
    status=$?
    if [ $status -gt 128 ]; then how="signal $(kill -l $status)"; else how="status $status"; fi
    echo "icefs: the server died ($how), so this run has lost its cards and its /sys"' \
    icefs "$@" </dev/null >/dev/null &
  echo $!
fi
