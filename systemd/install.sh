#!/usr/bin/env bash
# Installs, upgrades or rolls back the van's daemon. It is safe to run again, and never touches the journal.
set -euo pipefail
umask 022

readonly HOME_DIR=/opt/vanagent STATE_DIR=/var/lib/vanagent CONFIG=/etc/vanagent.toml
readonly PORT_RULES=/etc/udev/rules.d
HERE=$(dirname "$(readlink -f "$0")")
readonly HERE

usage() {
    cat <<'TEXT'
usage: install.sh [WHEEL] [--config PATH] [--reader PORT] [--gps PORT] [--llrp] [--offline DIR]
       install.sh --rollback

  WHEEL          the release to install (default: build it from this checkout)
  --config PATH  a configuration, or the zip or folder that the office gives for a van
  --reader PORT  name this port /dev/vanagent/reader, by the socket that it is plugged into
  --gps PORT     the same, for /dev/vanagent/gps
  --llrp         add the driver for network readers
  --offline DIR  take Python packages from DIR, and download nothing
  --rollback     go back to the release that was installed before this one
TEXT
}

say() { echo "install.sh: $*"; }

fail() {
    say "$*" >&2
    exit 2
}

wheel='' given_config='' reader='' gps='' extras='' offline='' rollback=''

read_arguments() {
    while (($#)); do
        case $1 in
        --config | --reader | --gps | --offline)
            (($# > 1)) || fail "$1 needs a value"
            [[ -e $2 ]] || fail "$1 $2: there is no such file"
            case $1 in
            --config) given_config=$2 ;;
            --reader) reader=$2 ;;
            --gps) gps=$2 ;;
            --offline) offline=$(readlink -f "$2") ;;
            esac
            shift
            ;;
        --llrp) extras='[llrp]' ;;
        --rollback) rollback=yes ;;
        -h | --help) usage && exit ;;
        *.whl)
            [[ -f $1 ]] || fail "$1: there is no such file"
            wheel=$(readlink -f "$1")
            ;;
        *) fail "$1 is not an option: see --help" ;;
        esac
        shift
    done
    for port in "$reader" "$gps"; do
        [[ -z $port || -c $port ]] || fail "$port is not a serial port"
    done
    [[ -z $reader || ! $reader -ef $gps ]] || fail "the reader and the GPS cannot share $reader"
}

# A 64-bit kernel may run a 32-bit system, so `uname` would mislead.
is_32_bit() { [[ $(getconf LONG_BIT) == 32 ]]; }

install_packages() {
    local checks=('python3-venv:python3 -c "import ensurepip"') missing=()
    if is_32_bit; then
        # These have no 32-bit wheels, and would take hours to compile. gpiod is small, and is compiled.
        checks+=(
            'python3-numpy:python3 -c "import numpy"'
            'python3-lxml:python3 -c "import lxml"'
            'python3-nacl:python3 -c "import nacl"'
            'python3-cffi:python3 -c "import cffi"'
            'python3-dev:command -v python3-config'
            'gcc:command -v gcc'
        )
    fi
    for check in "${checks[@]}"; do
        eval "${check#*:}" >/dev/null 2>&1 || missing+=("${check%%:*}")
    done
    if ((${#missing[@]})); then
        [[ -z $offline ]] || fail "install these packages first: ${missing[*]}"
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
    fi
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "Python 3.11 or later is needed"
}

add_user() {
    mkdir -p /etc/sysusers.d
    {
        echo "u vanagent - \"Van cargo agent\" $STATE_DIR"
        printf 'm vanagent %s\n' dialout gpio bluetooth
    } >/etc/sysusers.d/vanagent.conf
    systemd-sysusers /etc/sysusers.d/vanagent.conf
    install -d -o vanagent -g vanagent -m 750 "$STATE_DIR"
}

pip_in() {
    local index=()
    [[ -z $offline ]] || index=(--no-index --find-links "$offline")
    # /tmp may be a small part of the memory. dbus-fast also runs without its compiled parts.
    TMPDIR=$work SKIP_CYTHON=1 "$1/bin/python" -m pip "$2" --quiet --disable-pip-version-check --no-cache-dir \
        "${index[@]}" "${@:3}"
}

build_wheel() {
    [[ -f $HERE/../pyproject.toml ]] || fail "name a wheel, or run this from a checkout"
    say "building the release"
    mkdir "$work/source"
    tar -C "$HERE/.." --exclude='./.*' --exclude=./build --exclude='*.egg-info' -c . | tar -C "$work/source" -x
    python3 -m venv "$work/builder"
    # With a fixed date, the same source gives the same wheel, and is seen to be installed already.
    SOURCE_DATE_EPOCH=315532800 pip_in "$work/builder" wheel --no-deps --wheel-dir "$work" "$work/source"
    wheel=$(echo "$work"/vanagent-*.whl)
}

# Each release has a virtual environment of its own, and the system files that go with it.
make_release() {
    local version digest pins=() site=()
    local parts=("$HERE"/{install.sh,launcher.sh,vanagent.service,70-vanagent.rules})
    [[ -n $extras || ! -e $HOME_DIR/current/bin/llrpkit ]] || extras='[llrp]'
    [[ ! -f $HERE/../constraints.txt ]] || cp "$HERE/../constraints.txt" "$work/constraints.txt"
    touch "$work/constraints.txt"
    if is_32_bit; then
        site=(--system-site-packages)
        sed -i -E '/^(numpy|lxml|pynacl|cffi|pycparser)==/Id' "$work/constraints.txt"
    fi
    pins=(--constraint "$work/constraints.txt")
    version=$(basename "$wheel" | cut -d- -f2)
    digest=$({ cat "$wheel" "${parts[@]}" "$work/constraints.txt" && echo "$extras" && python3 -V; } | sha256sum)
    release=releases/$version-${digest:0:8}
    [[ ! -e $HOME_DIR/$release/whole ]] || return 0
    say "installing $release"
    rm -rf "${HOME_DIR:?}/$release"
    python3 -m venv "${site[@]}" "$HOME_DIR/$release"
    if ! pip_in "$HOME_DIR/$release" install "${pins[@]}" "$wheel$extras"; then
        rm -rf "${HOME_DIR:?}/$release"
        fail "the release could not be installed, and nothing was changed"
    fi
    cp "${parts[@]}" "$HOME_DIR/$release"
    sync # A power cut must not leave half a release that is marked as whole.
    touch "$HOME_DIR/$release/whole"
}

# Puts a file in place in one step, and notes whether it differs from the last.
put() {
    local source=$1 target=$2
    if ! cmp -s "$source" "$target"; then
        install -D "${@:3}" "$source" "$target.new"
        sync "$target.new"
        mv -T "$target.new" "$target"
        changed=yes
    fi
}

# The release reads the configuration before anything is replaced. What is replaced is kept beside it.
set_configuration() {
    local folder=$work/config
    mkdir "$folder"
    if [[ -d $given_config ]]; then
        cp -rL "$given_config/." "$folder"
    elif [[ ${given_config,,} == *.zip ]]; then
        python3 -m zipfile -e "$given_config" "$folder" 2>/dev/null || fail "$given_config is not a whole zip"
    elif [[ -n $given_config ]]; then
        cp "$given_config" "$folder/vanagent.toml"
    elif [[ -f $CONFIG ]]; then
        cp "$CONFIG" "$folder"
    else
        [[ -f $HERE/../examples/vanagent.toml ]] || fail "give a configuration with --config"
        cp "$HERE/../examples/vanagent.toml" "$folder"
    fi
    [[ -f $folder/vanagent.toml ]] || fail "$given_config holds no vanagent.toml"
    local cause
    cause=$("$HOME_DIR/$release/bin/vanagent" check-config "$folder/vanagent.toml" 2>&1) ||
        fail "${given_config:-$CONFIG}: ${cause#*vanagent.toml: }"
    # Given again, the same files must not undo the technician's edits.
    local digest
    digest=$(cd "$folder" && cat vanagent.toml van.key depot-ca.pem 2>/dev/null | sha256sum) || true
    if [[ -f $CONFIG && (-z $given_config || $digest == $(cat "$HOME_DIR/config.sum" 2>/dev/null)) ]]; then
        return 0
    fi
    keep_and_put "$folder/vanagent.toml" "$CONFIG" -m 640 -g vanagent
    keep_and_put "$folder/depot-ca.pem" /etc/depot-ca.pem -m 644
    keep_and_put "$folder/van.key" "$STATE_DIR/van.key" -m 600 -o vanagent -g vanagent
    echo "$digest" >"$HOME_DIR/config.sum"
}

keep_and_put() {
    [[ -f $1 ]] || return 0
    if [[ -f $2 ]] && ! cmp -s "$1" "$2"; then
        cp -p --backup=numbered "$2" "$2.old"
        say "replaced $2, and kept the last one as $2.old"
    fi
    put "$@"
}

# By the socket and not the serial number: cheap adapters share one, and a spare should just work.
name_port() {
    local name=$1 port=$2 path match
    [[ -n $port ]] || return 0
    path=$(udevadm info --query=property --name="$port" | sed -n 's/^ID_PATH=//p')
    if [[ $path == *usb* ]]; then
        match="ENV{ID_PATH}==\"$path\""
    else
        match="KERNEL==\"$(basename "$(readlink -f "$port")")\""
    fi
    echo "SUBSYSTEM==\"tty\", $match, SYMLINK+=\"vanagent/$name\", GROUP=\"dialout\", MODE=\"0660\"," \
        'ENV{ID_MM_DEVICE_IGNORE}="1"' >"$work/port.rules"
    put "$work/port.rules" "$PORT_RULES/71-vanagent-$name.rules" -m 644
}

point() {
    ln -sfn "$2" "$HOME_DIR/$1.new"
    mv -T "$HOME_DIR/$1.new" "$HOME_DIR/$1"
}

switch_to() {
    local from=$HOME_DIR/$1
    if [[ $(readlink "$HOME_DIR/current") != "$1" ]]; then
        point current "$1"
        changed=yes
    fi
    put "$from/launcher.sh" /usr/local/bin/vanagent -m 755
    put "$from/vanagent.service" /etc/systemd/system/vanagent.service -m 644
    put "$from/70-vanagent.rules" "$PORT_RULES/70-vanagent.rules" -m 644
    sync
    systemctl daemon-reload
    udevadm control --reload
    udevadm trigger --settle --subsystem-match=tty --subsystem-match=gpio
}

start() {
    systemctl enable --quiet vanagent
    if [[ -n $changed ]]; then systemctl restart vanagent; else systemctl start vanagent; fi
}

# If the daemon ran before and does not now, the van gets its last release back.
go_live() {
    local last was_running=''
    last=$(readlink "$HOME_DIR/current") || true
    ! systemctl is-active --quiet vanagent || was_running=yes
    switch_to "$release"
    if cmp -s "$CONFIG" "$HERE/../examples/vanagent.toml"; then
        say "edit $CONFIG, check it with \`vanagent doctor\`, and run this again to start the daemon"
    elif ! start; then
        journalctl --unit vanagent --lines 8 --no-pager --output cat >&2
        if [[ -n $was_running && $last != "$release" ]]; then
            switch_to "$last"
            start || true
            say "the daemon did not start, so $last is back" >&2
        else
            say "the daemon did not start: mend $CONFIG, and run this again" >&2
        fi
        exit 1
    fi
    [[ -z $last || $last == "$release" ]] || point previous "$last"
    for old in "$HOME_DIR"/releases/*; do
        [[ $old -ef $HOME_DIR/current || $old -ef $HOME_DIR/previous ]] || rm -rf "$old"
    done
    say "$release is installed${changed:+; check the van with \`vanagent doctor\`}"
}

main() {
    read_arguments "$@"
    ((EUID == 0)) || fail "run this as root"
    [[ -d /run/systemd/system ]] || fail "this needs a system that runs systemd"
    mkdir -p "$HOME_DIR"
    exec 9<"$HOME_DIR"
    flock --nonblock 9 || fail "another install.sh is running"
    changed='' work=$HOME_DIR/work
    rm -rf "$work"
    mkdir -m 700 "$work"
    trap 'rm -rf "$work"' EXIT
    if [[ -n $rollback ]]; then
        [[ -e $HOME_DIR/previous/whole ]] || fail "there is no earlier release to go back to"
        release=$(readlink "$HOME_DIR/previous")
    else
        install_packages
        add_user
        [[ -n $wheel ]] || build_wheel
        make_release
    fi
    set_configuration
    name_port reader "$reader"
    name_port gps "$gps"
    go_live
}

main "$@"
