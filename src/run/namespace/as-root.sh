#!/bin/sh
# `as-root.sh COMMAND...` becomes the command, as root of a new user namespace. Deno cannot do that
# for itself, since it has threads. As in bin/icefs, our variables start with "_".

for _tool in unshare nsenter; do
  command -v $_tool >/dev/null && continue
  echo "icefs: cannot run $_tool: install the package util-linux, and have it on PATH" >&2
  exit 1
done

# For coreutils, since the caller's may have only what the command is to find.
_path=$PATH:/usr/bin:/bin

is_root() {
  while read -r _field _uid _; do
    [ "$_field" != Uid: ] || break
  done </proc/self/status
  [ "$_uid" = 0 ]
}

# Linux takes a map only in one write, and the printf that bash has built in makes one for each line.
keep_ids() {
  _map='' _external=''
  while read -r _first _ _count; do
    _external=${_map:+env}
    _map="$_map$_first $_first $_count\n"
  done <"/proc/self/$1"
  PATH=$_path $_external printf %b "$_map" 2>/dev/null >|"/proc/$_holder/$1"
}

# Root keeps every id, and so its access to everyone's files. Such a map is written only from outside,
# so another process holds the namespace until we are in it.
# shellcheck disable=SC2016
if is_root; then
  _holder=$(
    PATH=$_path unshare --user -- /bin/sh -c \
      'echo $$; exec tail --pid="$0" -f /dev/null >/dev/null' $$ 2>/dev/null &
  )
  if [ -n "$_holder" ]; then
    keep_ids uid_map && keep_ids gid_map &&
      exec nsenter --user="/proc/$_holder/ns/user" --preserve-credentials -- \
        /bin/sh -c 'kill -9 "$0"; exec "$@"' "$_holder" "$@"
    kill -9 "$_holder"
  fi
fi

# Anyone else becomes root, and only that. So does a root without CAP_SETUID.
_said=$(PATH=$_path unshare --user --map-root-user true 2>&1) &&
  exec unshare --user --map-root-user -- "$@"
echo "icefs: user namespaces are not allowed here (${_said##*: }): set the sysctl" \
  "user.max_user_namespaces above 0, kernel.unprivileged_userns_clone to 1 and" \
  "kernel.apparmor_restrict_unprivileged_userns to 0, where they exist; start a container with" \
  '"--cap-add SYS_ADMIN --security-opt apparmor=unconfined"' >&2
exit 1
