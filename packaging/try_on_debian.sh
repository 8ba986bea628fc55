#!/usr/bin/env bash
# Try the Linux installers in dist/ on a minimal Debian that has no Python and no network.
#
#     sudo packaging/try_on_debian.sh [--mirror URL] [--suite NAME] [--cache FOLDER]
#
# The mirror is by default the one that this computer's apt uses for Debian, or failing that
# debootstrap's own. With --cache, the bare system is kept in that folder for the next run.
# Screenshots go to dist/screenshots.
set -euo pipefail

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
mirror='' suite=bookworm cache=''

fail() {
    echo "$*" >&2
    exit 1
}

while (($#)); do
    case $1 in
    --mirror) mirror=${2:?needs a URL} ;;
    --suite) suite=${2:?needs a name} ;;
    --cache) cache=${2:?needs a folder} ;;
    *) fail "Unknown option $1. See the top of $0." ;;
    esac
    shift 2
done
((EUID == 0)) || fail "Run this as root: it makes a system of its own in a temporary folder."
command -v debootstrap >/dev/null || fail "Install debootstrap."
deb=$(compgen -G "$checkout/dist/popsim_*.deb") || fail "Run packaging/run.py build first."
portable=$(compgen -G "$checkout/dist/PopSim-*.tar.gz") || fail "dist/ has no .tar.gz."
if [[ -z $mirror ]]; then
    # shellcheck disable=SC2016  # apt expands it
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
fi

work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
root=$work/debian
usb="/media/Clé USB de l'école"

# Each command has mounts and processes of its own, which end with it. The shell stays as process
# 1, since Xvfb would never tell that process that it is ready.
# shellcheck disable=SC2016  # the inner shell expands them
enter() {
    unshare "$@" --mount --pid --fork --kill-child bash -ec '
        root=$1 usb=$2 && shift 2
        mount -t proc proc "$root/proc"
        mount -t tmpfs -o mode=755 dev "$root/dev"
        cp -a /dev/{null,zero,random,urandom} "$root/dev"
        ln -s /proc/self/fd "$root/dev/fd"
        if [[ -d $root$usb ]]; then mount --bind -o ro "$root$usb" "$root$usb"; fi
        env -i PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive \
            "$(command -v chroot)" "$root" bash -euo pipefail -c "$(cat)"
        exit' - "$root" "$usb"
}
online() { enter <<<"$1"; }
offline() { enter --net <<<"$1"; }
apt='apt-get -qq --no-install-recommends -o Dpkg::Use-Pty=0'

echo "== A bare Debian $suite"
bare=${cache:-$work}/bare-$suite.tar
if [[ ! -f $bare ]]; then
    unshare --mount debootstrap --variant=minbase "$suite" "$root" ${mirror:+"$mirror"} \
        >"$work/log" || fail "$(tail "$work/log")"
    online "$apt update; useradd --create-home pupil"
    mkdir -p "$(dirname "$bare")"
    tar -C "$root" -cf "$work/whole.tar" . && mv "$work/whole.tar" "$bare"
else
    mkdir "$root" && tar -C "$root" -xf "$bare"
fi
mkdir "$root/checkout"
(cd "$checkout" && cp -r --parents packaging/try_installed.sh resources/data \
    tests/core/tables/counts.* "$root/checkout")
chmod -R a+rX "$root/checkout"
install -m 644 "$deb" "$root/popsim.deb"

echo "== The .deb, with only what it depends on"
online "$apt update; $apt install --download-only /popsim.deb"
offline "$apt install /popsim.deb >/dev/null"
# Before Xvfb brings libraries of its own, which could hide one that Depends lacks.
# shellcheck disable=SC2016
offline '
    export LD_LIBRARY_PATH=/usr/lib/popsim/_internal
    cd $LD_LIBRARY_PATH
    LD_LIBRARY_PATH+=:$PWD/numpy.libs:$PWD/scipy.libs
    if find . -name "*.so*" -type f -exec ldd {} + | grep "not found"; then exit 1; fi
    [[ -d /usr/share/X11/xkb && -d /usr/share/fonts/truetype ]]'
online "$apt install xvfb xauth shared-mime-info desktop-file-utils >/dev/null"
# shellcheck disable=SC2016
offline '
    if compgen -c python; then echo "This system has a Python." >&2; exit 1; fi
    if tail -n +2 /proc/net/route | grep .; then echo "It has a network." >&2; exit 1; fi
    desktop-file-validate /usr/share/applications/popsim.desktop
    grep -F "application/x-popsim:*.popsim" /usr/share/mime/globs2
    grep -F "application/x-popsim=popsim.desktop" /usr/share/applications/mimeinfo.cache'

# as_pupil HOME POPSIM NAME
as_pupil() {
    local command=(setpriv --reuid pupil --regid pupil --clear-groups env "HOME=$1" xvfb-run -a
        -s "-screen 0 1280x720x24" bash /checkout/packaging/try_installed.sh "$2" "/tmp/shots/$3")
    local status=0
    offline "${command[*]@Q}" || status=$?
    mkdir -p "$checkout/dist/screenshots"
    cp -r "$root/tmp/shots/$3" "$checkout/dist/screenshots" || true
    chown -R --reference="$checkout/dist" "$checkout/dist/screenshots"
    return $status
}
as_pupil /home/pupil popsim deb

echo "== Removing it"
offline 'dpkg --remove popsim >/dev/null
    if find /usr /etc /opt /var/lib -iname "*popsim*" | grep .; then exit 1; fi
    if grep -r popsim /usr/share/mime /usr/share/applications; then exit 1; fi'

echo "== The portable folder: read-only, in $usb, with no home folder"
mkdir -p "$root$usb"
tar -C "$root$usb" -xf "$portable"
[[ -z $(find "$root$usb" -type l) ]] || fail "It holds links, which a USB stick cannot."
as_pupil /nonexistent "$usb/PopSim/popsim" portable

echo "== The self-test must fail when a kernel is missing"
rm "$root$usb"/PopSim/_internal/popsim_gui/resources/kernels/arrows.*
if offline "QT_QPA_PLATFORM=offscreen ${usb@Q}/PopSim/popsim self-test" >"$work/log" 2>&1; then
    fail "It passed."
fi
grep '^FAILED *nothing-compiled' "$work/log" || fail "$(tail "$work/log")"
echo "== All passed"
