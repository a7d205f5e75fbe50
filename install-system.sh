#!/bin/sh
# Installs the system packages that phibench needs and that are missing, and any named as arguments.
# After --only, it installs just those.
set -eu

packages="python3-dolfin python3-venv python3-dev g++ pkg-config libopenblas0-serial ca-certificates
libgl1 libglu1-mesa libgomp1 libxcursor1 libxinerama1 libxft2"
if [ "${1:-}" = --only ]; then
    packages=""
    shift
fi

refuse() {
    cat >&2 <<END
The automatic set-up cannot go on: $1.
Use a Debian 12 or 13 container, or install Python 3.11 or later, FEniCS 2019.2 with MUMPS, a C++
compiler and OpenBLAS. Debian calls them:
$packages
Then: python3 -m venv --system-site-packages .venv
      .venv/bin/pip install -r requirements.txt -e . && .venv/bin/phibench doctor
END
    exit 1
}

candidate() {
    LC_ALL=C apt-cache policy "$1" | sed -n 's/^ *Candidate: \([0-9].*\)/\1/p'
}

release="${OS_RELEASE:-/etc/os-release}"
grep -Eqs '^ID(_LIKE)?=.*(debian|ubuntu)' "$release" || refuse "this system does not use apt"

missing=""
for package in $packages "$@"; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if ! grep -qx 'ID=debian' "$release" || ! grep -Eqx 'VERSION_ID="1[23]"' "$release"; then
    echo "phibench is tested on Debian 12 and 13 only. Trying this system's packages." >&2
fi
as_root=""
echo "Installing:$missing"
if [ "$(id -u)" != 0 ]; then
    if ! command -v sudo >/dev/null; then
        echo "There is no sudo. As root, run:" >&2
        echo "apt-get update && apt-get install --no-install-recommends$missing" >&2
        exit 1
    fi
    echo "This needs root, so it goes through sudo, which may ask for your password."
    as_root=sudo
    sudo true
fi
$as_root apt-get update -qq || echo "Some of apt's sources failed; going on with the others." >&2
if [ -n "$packages" ]; then
    [ -n "$(candidate python3-dolfin)" ] ||
        refuse "apt has no python3-dolfin (Ubuntu keeps it in its universe section)"
    dpkg --compare-versions "$(candidate python3)" ge 3.11 ||
        refuse "this system's Python is older than 3.11"
fi
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
