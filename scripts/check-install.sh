#!/bin/bash
# Tries each way of installing that docs/install.md gives, on a clone of the last commit.
# Arguments choose among the checks: path, git, crate, pip, uv, wheel, static and extras.
# All the builds share one target directory: CARGO_TARGET_DIR, or else the checkout's.
set -euo pipefail

repo=$(cd "$(dirname "$0")/.." && pwd)
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$repo/target}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export MCMCTOP_STATE_DIR=$scratch/state
git clone -q "$repo" "$scratch/clone"
cd "$scratch/clone"
version=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
presets=$(basename -s .toml presets/*.toml)
# Where the sources come from does not depend on the optimiser, so only three builds wait for it.
quickly=(--profile dev --config profile.dev.opt-level=0)

fail() {
    echo "failed: $*" >&2
    exit 1
}

# The arguments start mcmctop.
runs_presets() (
    cd "$(mktemp -d -p "$scratch")"
    [ "$("$@" --version)" = "mcmctop $version" ] || fail "$* --version"
    for preset in $presets; do
        "$@" run "$preset" --warmup 50 --draws 50 --out - >run.json 2>said || fail "$preset: $(cat said)"
        grep -q '"posterior"' run.json || fail "$preset gave no draws"
    done
)

# The first argument names the way, and the rest go to cargo.
installs() {
    cargo install -q --locked --root "$scratch/$1" "${@:2}"
    runs_presets "$scratch/$1/bin/mcmctop"
}

check_path() {
    installs path --path .
}

check_git() {
    installs git "${quickly[@]}" --git "file://$scratch/clone"
}

check_crate() {
    cargo package -q --locked --no-verify
    tar -xzf "$CARGO_TARGET_DIR/package/mcmctop-$version.crate" -C "$scratch"
    local crate=$scratch/mcmctop-$version file
    # The tests read the docs, and the scripts that those name.
    for file in $(git ls-files build.rs presets src tests docs examples scripts); do
        [ -e "$crate/$file" ] || fail "the crate lacks $file"
    done
    installs crate "${quickly[@]}" --path "$crate"
    rm -r "$crate"
}

# The argument is a Python environment. Neither it nor Rust is on the PATH.
runs_from_python() {
    runs_presets "$1/bin/mcmctop"
    local lines said
    lines=$(awk '/^```/ { inside = ($0 == "```python"); next } inside' README.md)
    said=$(cd / && env -i HOME="$scratch" PATH=/nowhere "$1/bin/python" -c "$lines" 2>&1)
    grep -q '^Converged' <<<"$said" || fail "the README's Python in $1: $said"
}

check_pip() {
    local source
    for source in . "git+file://$scratch/clone"; do
        python3 -m venv --clear "$scratch/pip"
        CARGO_PROFILE_RELEASE_OPT_LEVEL=0 "$scratch/pip/bin/pip" install -q --no-cache-dir "$source"
        runs_from_python "$scratch/pip"
    done
}

check_uv() {
    python3 -m venv "$scratch/uv"
    "$scratch/uv/bin/pip" install -q uv
    UV_TOOL_DIR=$scratch/uv/tools UV_TOOL_BIN_DIR=$scratch/uv/on-path CARGO_PROFILE_RELEASE_OPT_LEVEL=0 \
        "$scratch/uv/bin/uv" tool install -q --python "$scratch/uv/bin/python" .
    runs_presets "$scratch/uv/on-path/mcmctop"
}

check_wheel() {
    python3 -m venv "$scratch/builder"
    PATH=$scratch/builder/bin:$PATH bash -ec "$(grep -B1 '^maturin build' docs/install.md)"
    python3 -m venv "$scratch/wheel"
    local symbols newest
    PATH=/nowhere "$scratch/wheel/bin/pip" install -q target/wheels/*manylinux2014*.whl
    # A static binary would have no such symbols, and could not load Stan's library.
    symbols=$(objdump -T "$scratch/wheel/bin/mcmctop" | grep -o 'GLIBC_[0-9.]*')
    newest=$(sort -V <<<"$symbols"$'\nGLIBC_2.17' | tail -1)
    [ "$newest" = GLIBC_2.17 ] || fail "the wheel needs $newest"
    runs_from_python "$scratch/wheel"
}

check_static() {
    local root=$scratch/root
    eval "$(grep -m1 crt-static docs/install.md) -q"
    mkdir -p "$root"
    cp "$CARGO_TARGET_DIR/x86_64-unknown-linux-gnu/release/mcmctop" "$root"
    ldd "$root/mcmctop" 2>&1 | grep -q 'statically linked' || fail "the binary is not static"
    local unshare status=0
    unshare=$(command -v unshare)
    local alone=(env -i HOME=/home/me "$unshare" --map-root-user --root "$root" /mcmctop)
    runs_presets "${alone[@]}"
    # As a user whom /etc/passwd does not know, with no HOME.
    env -i "$unshare" --map-user=54321 "$root/mcmctop" runs 2>"$scratch/said" || status=$?
    grep -q MCMCTOP_STATE_DIR "$scratch/said" || fail "with no home folder, status $status"
    "${alone[@]}" run normal --rate 1000 --draws 3000 >/dev/null 2>&1
    compgen -G "$root/home/me/.local/state/mcmctop/runs/normal-*" >/dev/null || fail "no run was saved"
}

check_extras() {
    local mcmctop=$scratch/mcmctop page said
    cargo build -q --locked "${quickly[@]}" --bin mcmctop --example own_density
    cp "$CARGO_TARGET_DIR/debug/mcmctop" "$mcmctop"
    "$mcmctop" man "$scratch/man"
    for page in "$scratch"/man/*.1; do
        said=$(MANWIDTH=80 man --warnings -l "$page" 2>&1 >/dev/null)
        [ -z "$said" ] || fail "$page: $said"
    done
    said=$(bash -c '. <("$0" completions bash); COMP_WORDS=(mcmctop run --unt) COMP_CWORD=2
        _mcmctop mcmctop --unt run; echo "${COMPREPLY[@]}"' "$mcmctop")
    [ "$said" = --until-ess ] || fail "bash completes --unt as '$said'"
    python3 examples/feed_watch.py | "$mcmctop" watch - --strict >/dev/null 2>&1 || fail feed_watch.py
    said=$("$CARGO_TARGET_DIR/debug/examples/own_density")
    grep -q '^Converged' <<<"$said" || fail "own_density: $said"
}

[ $# -gt 0 ] || set -- path git crate pip uv wheel static extras
for check in "$@"; do
    "check_$check"
    echo "ok: $check"
done
