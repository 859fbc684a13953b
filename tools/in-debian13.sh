#!/bin/sh
# Run a command on a copy of this checkout inside Debian 13, which has QGIS 3.40. Needs root.
# The root file system is made once, from this machine's own apt source, and kept in the cache folder.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
root=${XDG_CACHE_HOME:-$HOME/.cache}/gradeline/debian13
if [ ! -e "$root/.ready" ]; then
    "$checkout/tools/install-system-packages.sh" debootstrap
    apt-get update -qq
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
    rm -rf "$root"
    mkdir -p "$root"
    debootstrap --variant=minbase --include=make,ca-certificates trixie "$root" "$mirror"
    touch "$root/.ready"
fi
# The network and its certificates are this machine's.
for file in /etc/hosts /etc/resolv.conf /etc/ssl/certs/ca-certificates.crt; do cp -L "$file" "$root$file"; done

mkdir -p "$root/src/gradeline" "$root/src/data"
find "$root/src/gradeline" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
(cd "$checkout" && git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T -) |
    tar -x -C "$root/src/gradeline"
data=${GRADELINE_TEST_DATA:-$checkout/../shared/data}
[ ! -d "$data" ] || cp -u "$data"/* "$root/src/data"

# A private mount namespace, so that nothing stays mounted afterwards.
exec unshare --mount sh -c '
    root=$1; shift
    mount -t proc proc "$root/proc" && mount --rbind /dev "$root/dev" &&
    exec chroot "$root" env -C /src/gradeline HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
        GRADELINE_TEST_DATA=/src/data "$@"' sh "$root" "$@"
