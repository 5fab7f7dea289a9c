#!/bin/sh
# Puts what `make test-wheels` runs against in a folder: Python for Windows, the newest Python, and the oldest and
# the newest ffmpeg. They come from conda-forge.
set -eu

if ! command -v micromamba >/dev/null; then
    echo "These tests need micromamba, to fetch other versions of Python and ffmpeg; install it" >&2
    exit 1
fi
mkdir -p "$1"
folder=$(cd "$1" && pwd)

create() {
    name=$1
    shift
    [ -d "$folder/$name" ] || micromamba create --quiet --yes --prefix "$folder/$name" --channel conda-forge "$@"
}

create ffmpeg-4.4 ffmpeg=4.4
create ffmpeg-9 ffmpeg=9
create python-3.14 python=3.14 pip
create windows --platform win-64 python=3.12
rm -f "$folder/windows/DLLs/_wmi.pyd" # Wine aborts in it
