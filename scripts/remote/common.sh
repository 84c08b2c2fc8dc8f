# Shared by the scripts that try mcmctop through real servers. Their one argument is the binary.
# shellcheck shell=bash
set -euo pipefail

repo=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
mcmctop=$(realpath "${1:-$repo/target/release/mcmctop}")
[ -x "$mcmctop" ] || { echo "no binary at $mcmctop: run cargo build --release" >&2; exit 1; }
scratch=$(mktemp -d)
export MCMCTOP_STATE_DIR=$scratch/state
cd "$scratch"

# The processes to end on the way out.
started=()
clean_up() {
    local status=$?
    if declare -F before_clean_up >/dev/null; then before_clean_up || true; fi
    for pid in "${started[@]}"; do kill "$pid" 2>/dev/null || true; done
    wait
    [ "$status" -eq 0 ] || tail -n 15 "$scratch"/*.log >&2
    rm -rf "$scratch"
}
trap clean_up EXIT

need() {
    command -v "$1" >/dev/null || { echo "$1 is missing: apt-get install $2" >&2; exit 1; }
}

free_port() {
    python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

# wait_for WHAT COMMAND...: until the command succeeds, for at most four minutes.
wait_for() {
    local what=$1 deadline=$((SECONDS + 240))
    shift
    until "$@" >/dev/null 2>&1; do
        [ "$SECONDS" -lt "$deadline" ] || { echo "FAILED: gave up waiting for $what" >&2; exit 1; }
        sleep 0.2
    done
}

# holds DIR EXPRESSION: whether Python finds it true of the run's summary, `run`.
holds() {
    "$mcmctop" summary "$1" --json |
        python3 -c "import json, sys; run = json.load(sys.stdin); sys.exit(not ($2))"
}

# same_draws JSON FLAGS...: whether the file has the draws of that run, never interrupted.
same_draws() {
    local file=$1
    shift
    "$mcmctop" run "$@" --no-save --out whole.json >/dev/null 2>&1
    python3 -c '
import json, sys
one, other = (json.load(open(name))["posterior"] for name in sys.argv[1:])
sys.exit(0 if one and one == other else "FAILED: the draws differ")' "$file" whole.json
}
