# What the scripts that work in a fresh Debian share. They source it from the checkout's root.

if ((EUID != 0)); then
    echo "$0 needs root, to make a chroot" >&2
    exit 2
fi

# usage: make_system FOLDER SUITE [MMDEBSTRAP'S OPTIONS]
# A system that is complete is kept. Delete its folder to start afresh.
make_system() {
    [[ ! -e $1/ready ]] || return 0
    command -v mmdebstrap >/dev/null || apt-get install -y mmdebstrap debian-archive-keyring
    rm -rf "$1"
    mkdir -p "$1"
    mmdebstrap --quiet --variant=apt "${@:3}" "$2" "$1"
    touch "$1/ready"
}

# usage: inside FOLDER COMMAND...
# The mounts vanish with their namespace.
inside() {
    unshare --mount bash -ec '
        for folder in proc sys dev; do mount --rbind "/$folder" "$0/$folder"; done
        exec chroot "$0" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/bin:/usr/sbin \
            DEBIAN_FRONTEND=noninteractive "$@"
    ' "$@"
}
