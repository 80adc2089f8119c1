# shellcheck shell=bash
# Waiting in the guest, with no new process.

exec {never}<> <(:)
pause() { read -r -t "$1" -u "$never" || :; }

declare -A is_no_worker

# Whether one of the kernel's workers runs, or sleeps in the middle of its work.
is_kernel_busy() {
  local thread stat
  for thread in /proc/[0-9]*; do
    [ -z "${is_no_worker[$thread]}" ] || continue
    stat=
    read -r stat <"$thread/stat"
    case $stat in
      *'(kworker/'[!R]*') '[RD]' '*) return 0 ;;
      *'(kworker/'[!R]* | *'(kthreadd) '?' 2 '*) ;;
      *) is_no_worker[$thread]=1 ;;
    esac
  done 2>/dev/null
  return 1
}

# Linux's driver does in a worker what ours does at once. A worker with more to do starts again at
# the next tick, so the calm has to outlast one. The file's read lets a raised interrupt arrive.
settle() {
  local calm=0 end=$((SECONDS + 120)) carrier
  while ((calm < 2 && SECONDS < end)); do
    ((calm == 0)) || pause 0.02
    : "$(<"$ICEFS_CARDS/0000:18:00.0/adminq/stats")"
    if is_kernel_busy; then calm=0 && pause 0.01; else calm=$((calm + 1)); fi
  done
  # Reading it brings operstate up to date, which may else lag by a second.
  for carrier in /sys/class/net/*/carrier; do read -r _ <"$carrier"; done 2>/dev/null
}
