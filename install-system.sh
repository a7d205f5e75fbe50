#!/bin/sh
# Installs the Debian packages that phibench needs and that are missing, and any named as arguments.
set -eu

packages="python3-dolfin python3-venv python3-dev g++ pkg-config libopenblas0-serial
libglu1-mesa libxcursor1 libxinerama1 libxft2 $*"

release="${OS_RELEASE:-/etc/os-release}"
if ! grep -qsx 'ID=debian' "$release" || ! grep -qsx 'VERSION_ID="12"' "$release"; then
    cat >&2 <<END
The automatic set-up is for Debian 12, and this is another system. Use a Debian 12 container, or
install Python 3.11, FEniCS 2019.2 with MUMPS, a C++ compiler and OpenBLAS. Debian calls them:
$packages
Then: python3 -m venv --system-site-packages .venv
      .venv/bin/pip install -r requirements.txt -e . && .venv/bin/phibench doctor
END
    exit 1
fi

missing=""
for package in $packages; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

as_root=""
echo "Installing from Debian:$missing"
if [ "$(id -u)" != 0 ]; then
    if ! command -v sudo >/dev/null; then
        echo "There is no sudo. As root, run: apt-get install --no-install-recommends$missing" >&2
        exit 1
    fi
    echo "This needs root, so it goes through sudo, which may ask for your password."
    as_root=sudo
fi
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
