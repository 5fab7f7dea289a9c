#!/bin/sh
# Installs the Debian packages that are missing, to `run` the program, to `test` it, or to test its `wheels`.
set -eu

packages="gcc g++ dpf-source libc6-dev libportaudio2 liblilv-0-0"
python3 -c 'import ensurepip' 2>/dev/null || packages="$packages python3-venv"
if [ "$1" = test ]; then
    packages="$packages git jackd2 chromium fonts-inter ffmpeg"
    packages="$packages lv2-dev lilv-utils sordi jalv mda-lv2 swh-lv2 x42-plugins dragonfly-reverb-lv2"
    packages="$packages pulseaudio pulseaudio-utils libasound2-plugins pipewire pipewire-pulse wireplumber dbus-daemon"
    packages="$packages rtkit qemu-user libc6-arm64-cross"
fi
[ "$1" != wheels ] || packages="wine wine64 qtractor"

if ! command -v apt-get >/dev/null; then
    echo "This system has no apt-get. If anything below fails, install its versions of: $packages"
    exit 0
fi
missing=
for package in $packages; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing:$missing"
[ "$(id -u)" = 0 ] && as_root=env || as_root="sudo env"
$as_root apt-get update -qq
# shellcheck disable=SC2086
$as_root DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -y -qq --no-install-recommends $missing >/dev/null
