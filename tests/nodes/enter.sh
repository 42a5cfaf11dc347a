#!/bin/bash
# Stands in for ssh: runs a shell command on a node of run.sh, with that node's own host name,
# shared memory and temporary folder.
#
#   enter.sh NODE COMMAND...
set -eu
export TMPDIR=$NODES_FOLDER/$1
mkdir -p "$TMPDIR"
exec ip netns exec "$1" unshare --uts --mount bash -ec '
  hostname "$0"
  mount --bind "$NODES_FOLDER/hosts" /etc/hosts
  mount -t tmpfs tmpfs /dev/shm
  exec bash -c "$*"' "$@"
