#!/usr/bin/env bash
# tests/current_system.sh FOLDER [CTEST OPTION...]
#
# Bootstraps Debian 13 into FOLDER and runs the README's two commands there, on a copy of this
# checkout. A later run reuses the system and its build. The mirror and the proxy are those of apt
# on this machine; where apt knows no mirror of Debian, as on Ubuntu, debootstrap chooses one.
set -euo pipefail
# shellcheck source=runs/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../runs/setup.sh"
release=trixie

if [[ ${1--} == -* ]]; then
  echo "usage: tests/current_system.sh FOLDER [CTEST OPTION...]" >&2
  exit 2
fi
system=$(realpath -m "$1")
shift
# `ours` marks a folder that this script may write to, and `ready` a bootstrap that came to its end.
ours=$system/.ddesem ready=$system/.ddesem/$release
if [[ -e $system && ! -d $ours && -n $(ls -A "$system") ]]; then
  echo "$system is not empty, and this script did not make it. Name a new folder." >&2
  exit 2
fi
if [[ $system/ == "$root"/* ]]; then
  echo "$system lies in the checkout, which is copied into it. Name a folder elsewhere." >&2
  exit 2
fi

proxies=()
for scheme in http https; do
  variable=${scheme}_proxy proxy=
  eval "$(apt-config shell proxy "Acquire::$scheme::Proxy")"
  proxy=${proxy:-${!variable-}}
  if [[ -n $proxy && $proxy != DIRECT ]]; then proxies+=("$variable=$proxy"); fi
done
if [[ -n ${no_proxy-} ]]; then proxies+=("no_proxy=$no_proxy"); fi

# The mounts belong to a namespace of their own and go with its last process, however that ends.
isolated() {
  as_root unshare --mount --propagation private env "${proxies[@]}" "$@"
}

# inside online|offline COMMAND...: in the copy of the checkout, with none of this machine's
# environment. Open MPI 5's launcher listens on every interface, so offline there is only loopback.
inside() {
  local network=()
  if [[ $1 == offline ]]; then network=(unshare --net sh -ec 'ip link set lo up; exec "$@"' sh); fi
  shift
  isolated "${network[@]}" bash -ec '
    for folder in proc sys dev; do mount --rbind "/$folder" "$0/$folder"; done
    exec chroot "$0" env --ignore-environment --chdir=/ddesem "$@"' "$system" \
    HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 "${proxies[@]}" "$@"
}

install_packages debootstrap debian-archive-keyring rsync iproute2
if [[ ! -e $ready ]]; then
  echo "== Bootstrapping Debian $release into $system"
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
  as_root mkdir -p "$ours"
  isolated debootstrap --variant=minbase "$release" "$system" ${mirror:+"$mirror"}
  as_root touch "$ready"
fi
as_root cp --dereference /etc/hosts /etc/resolv.conf "$system/etc"
# No package may start a service, since the network is this machine's.
printf '#!/bin/sh\nexit 101\n' | as_root install /dev/stdin "$system/usr/sbin/policy-rc.d"

# A file keeps its time unless its content has changed, so that only those are compiled again.
as_root rsync --recursive --links --perms --checksum --delete-after --exclude=/.git \
  --filter=':- .gitignore' "$root/" "$system/ddesem"

echo "== Packages"
inside online bash -euc 'source runs/setup.sh; install_packages program tests'
echo "== runs/quickstart.sh"
inside offline runs/quickstart.sh
echo "== tests/run.sh $*"
inside offline tests/run.sh "$@"
echo "Both commands pass on Debian $(cat "$system/etc/debian_version")."
