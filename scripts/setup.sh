# shellcheck shell=sh
# Installs what is missing, and says so first. Sourced by scripts/task.

PATH=$PATH:/usr/sbin:/sbin
export DENO_NO_UPDATE_CHECK=1

deno() {
  set -- node_modules/@deno/linux-*-glibc/deno "$@"
  "$@"
}

# With --omit=dev, only what running icefs needs.
need_node_modules() {
  if [ -f node_modules/.package-lock.json ] && [ -z "$(find package-lock.json -newer node_modules/.package-lock.json)" ] &&
    { [ $# -gt 0 ] || [ -d node_modules/fast-check ]; }; then
    return
  fi
  echo "Installing the pinned Deno and the other npm packages into node_modules."
  npm ci --ignore-scripts --no-audit --no-fund --include=dev
}

is_installed() {
  case $1 in
    fuse3) command -v fusermount3 && ldconfig -p | grep 'libfuse3\.so\.[34]' ;;
    fuse-headers) [ -f /usr/include/fuse3/fuse_lowlevel.h ] ;;
    bash-completion) [ -f /usr/share/bash-completion/bash_completion ] ;;
    pyudev) /usr/bin/python3 -c 'import pyudev' ;;
    kernel-source) [ -e /usr/src/linux-source-6.12.tar.xz ] || ! command -v apt-get ;;
    *) command -v "$1" ;;
  esac >/dev/null 2>&1
}

# The package that provides $2 for the package manager $1.
package_of() {
  case $1:$2 in
    apt-get:fuse-headers) echo libfuse3-dev ;;
    dnf:fuse3) echo fuse3 fuse3-libs ;;
    pacman:fuse-headers) echo fuse3 ;;
    *:fuse-headers) echo fuse3-devel ;;
    apt-get:cc) echo gcc libc6-dev ;;
    *:cc) echo gcc ;;
    pacman:python3) echo python ;;
    dnf:devlink) echo iproute ;;
    *:devlink) echo iproute2 ;;
    *:lspci) echo pciutils ;;
    apt-get:xz) echo xz-utils ;;
    apt-get:script) echo bsdutils ;;
    dnf:script) echo util-linux-script ;;
    *:dmesg | *:script) echo util-linux ;;
    apt-get:udevadm) echo udev ;;
    *:udevadm) echo systemd-udev ;;
    apt-get:sensors) echo lm-sensors ;;
    *:sensors) echo lm_sensors ;;
    *:pyudev) echo python3-pyudev ;;
    *:modprobe) echo kmod ;;
    *:fwupdtool) echo fwupd dbus ;;
    apt-get:ping) echo iputils-ping ;;
    *:ping) echo iputils ;;
    apt-get:xmllint) echo libxml2-utils ;;
    *:xmllint) echo libxml2 ;;
    apt-get:pgrep) echo procps ;;
    *:pgrep) echo procps-ng ;;
    *:man) echo man-db ;;
    *:ptp4l) echo linuxptp ;;
    *:ifconfig) echo net-tools ;;
    *:kernel-source) echo linux-source-6.12 ;;
    *) echo "$2" ;;
  esac
}

need_packages() {
  manager=
  for candidate in apt-get dnf zypper pacman; do
    if command -v $candidate >/dev/null; then manager=$candidate && break; fi
  done
  packages=
  for thing in "$@"; do
    is_installed "$thing" || packages="$packages $(package_of "$manager" "$thing")"
  done
  [ -n "$packages" ] || return 0

  case $manager in
    apt-get) install="apt-get update -qq; DEBIAN_FRONTEND=noninteractive apt-get install -y -qq$packages" ;;
    pacman) install="pacman -S --needed --noconfirm$packages" ;;
    dnf | zypper) install="$manager install -y$packages" ;;
    *)
      echo "Install these with your package manager, then try again:$packages" >&2
      exit 1
      ;;
  esac
  if [ "$(id -u)" = 0 ]; then
    echo "Installing with $manager:$packages"
    sh -c "$install" && return
  elif command -v sudo >/dev/null && { [ -t 0 ] || sudo -n true 2>/dev/null; }; then
    echo "Installing with sudo $manager:$packages"
    sudo sh -c "$install" && return
  fi
  echo "Some packages are missing. Run this, then try again: sudo sh -c '$install'" >&2
  exit 1
}

need_test_tools() {
  need_packages fuse3 fuse-headers cc python3 devlink ethtool lspci dmesg xz zstd git script \
    udevadm sensors pyudev modprobe zsh fish jq zip tmux perl pgrep man xmllint bash-completion
}

need_slow_test_tools() {
  need_packages fwupdtool gcab ping ptp4l ifconfig lshw chromium make flex bison bc
}

need_kernel() {
  need_packages kernel-source cc make flex bison bc modprobe xz
  bin/icefs kernel build >/dev/null
}

# Makes `icefs` a command, as `npm link` does, unless it is one already.
offer_command() {
  ! command -v icefs >/dev/null || return 0
  prefix=$(npm prefix --global)
  case :$PATH: in
    *":$prefix/bin:"*)
      if [ -w "$prefix/bin" ]; then
        echo "Linking icefs into $prefix/bin; \"npm uninstall -g icefs\" undoes that."
        npm link --ignore-scripts --no-audit --no-fund >/dev/null && return
      fi
      ;;
  esac
  echo "To have icefs as a command in this shell: export PATH=\"$PWD/bin:\$PATH\""
}
