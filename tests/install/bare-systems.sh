#!/bin/sh
# Builds bare Debian systems, and runs `make` in a clone of HEAD in each: as root, and through sudo.
# Then it installs phibench outside the clone with pip: root from a wheel, the user from a git URL.
# By then root's system has Debian's own, older packages of phibench's dependencies.
# Logs and PDFs stay in build/install. A system stays there only if it failed.
#
#   RELEASES="bookworm trixie"  ACCOUNTS="root user"  MIRROR=<debootstrap's default>
#   GOALS=report                what to make; "report test" runs the tests too
set -eu
: "${RELEASES:=bookworm trixie}" "${ACCOUNTS:=root user}" "${MIRROR:=}" "${GOALS:=report}"
cd "$(dirname "$0")/../.."
out="$PWD/build/install"
if [ "$(id -u)" != 0 ]; then
    mkdir -p "$out"
    exec sudo env RELEASES="$RELEASES" ACCOUNTS="$ACCOUNTS" MIRROR="$MIRROR" GOALS="$GOALS" \
        tests/install/bare-systems.sh
fi

# inside ACCOUNT COMMAND. Its mounts and its processes end with its namespaces.
inside() {
    unshare --mount --pid --fork --kill-child sh -ec '
        mount -t proc proc "$0/proc"
        mount --rbind /dev "$0/dev"
        mount --rbind /sys "$0/sys"
        env -i PATH=/usr/sbin:/usr/bin chroot "$0" su --login "$1" --command "set -e; $2"
    ' "$system" "$1" "$2" </dev/null
}

bootstrap() {
    rm -rf --one-file-system "$system"
    debootstrap --variant=minbase --include=make "$release" "$system" $MIRROR
    cp /etc/hosts "$system/etc/"
    # A site may put its own authority between this machine and PyPI.
    cp -r /usr/local/share/ca-certificates "$system/usr/local/share/" 2>/dev/null || true
    # A local clone would keep pointing at objects that this one borrows from outside the system.
    git -c safe.directory='*' clone --quiet --no-local . "$system/srv/phibench"
    if [ "$account" = user ]; then
        inside root "apt-get install -y -qq sudo; useradd --create-home user
            echo 'user ALL=NOPASSWD: ALL' >/etc/sudoers.d/user; chown -R user /srv/phibench"
    fi
}

OLDER="contourpy cssselect2 defusedxml ezdxf gmsh jinja2 matplotlib meshio nibabel packaging pandas
pil psutil pydantic pydicom scipy shapely skimage svgelements threadpoolctl tifffile tinycss2
yaml"

install_elsewhere() {
    if [ "$account" = root ]; then
        inside root "/srv/phibench/install-system.sh snakemake $(printf 'python3-%s ' $OLDER)"
        inside root "cd /srv/phibench; .venv/bin/python -P -m build --wheel --outdir /srv/dist ."
        source="$(cd "$system" && echo srv/dist/*.whl)"
        source="phibench[cutfem] @ file:///$source"
    else
        inside user "/srv/phibench/install-system.sh git"
        source="phibench[cutfem] @ git+file://localhost/srv/phibench"
    fi
    inside "$account" "/usr/bin/python3 -m venv --system-site-packages env
        env/bin/pip install --quiet '$source'
        env/bin/phibench doctor
        env/bin/phibench run --cores all --config cases=dirichlet levels=8,16 repeats=0
        test -s results/report.pdf
        env/bin/pip install --quiet pytest pytest-benchmark trimesh
        env/bin/pytest -q -p no:cacheprovider /srv/phibench/tests/geometry/files"
}

mkdir -p "$out"
for release in $RELEASES; do
    for account in $ACCOUNTS; do
        system="$out/$release-$account"
        echo "$release as $account; the log is $system.log"
        rm -f "$system.pdf"
        {
            bootstrap
            start=$(date +%s)
            inside "$account" "cd /srv/phibench; make $GOALS"
            seconds=$(($(date +%s) - start))
            cp "$system/srv/phibench/results/report.pdf" "$system.pdf"
            install_elsewhere
        } >"$system.log" 2>&1
        rm -rf --one-file-system "$system"
        echo "  make $GOALS took $((seconds / 60)) min $((seconds % 60)) s: $system.pdf"
    done
done
