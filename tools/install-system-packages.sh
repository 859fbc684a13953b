#!/bin/sh
# Install whichever of the Debian packages named in the arguments, or in system-packages.txt, are missing.
set -eu
wanted=${*:-$(cat "$(dirname "$0")/system-packages.txt")}
if ! command -v dpkg-query >/dev/null; then
    echo "Not a Debian system. Install the equivalents of these yourself:" $wanted >&2
    exit 0
fi
missing=
for package in $wanted; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0
[ "$(id -u)" = 0 ] && as_root= || as_root=sudo
echo "Installing:$missing"
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
