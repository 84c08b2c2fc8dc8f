#!/bin/bash
# Tries hang-up, detach and attach through a real sshd of its own, on loopback, killing the client.
# usage: scripts/remote/try-ssh.sh [BINARY]
source "$(dirname "$0")/common.sh"
PATH=$PATH:/usr/sbin
need sshd openssh-server
need ssh openssh-client

port=$(free_port)
ssh-keygen -q -t ed25519 -N '' -f host-key
ssh-keygen -q -t ed25519 -N '' -f user-key
echo "[127.0.0.1]:$port $(cat host-key.pub)" >known-hosts
cat >sshd.conf <<CONF
ListenAddress 127.0.0.1:$port
HostKey $scratch/host-key
AuthorizedKeysFile $scratch/user-key.pub
PidFile none
StrictModes no
PasswordAuthentication no
KbdInteractiveAuthentication no
DisableForwarding yes
CONF
# As root, sshd wants the folder that its service would have made.
[ "$(id -u)" -ne 0 ] || mkdir -p /run/sshd
"$(command -v sshd)" -D -f "$scratch/sshd.conf" -E "$scratch/sshd.log" &
started+=($!)

ssh=(ssh -F none -p "$port" -i user-key -o IdentitiesOnly=yes -o IdentityAgent=none -o BatchMode=yes
    -o UserKnownHostsFile=known-hosts)
wait_for sshd "${ssh[@]}" -n 127.0.0.1 true
before_clean_up() { for run in with-end open-ended detached; do "$mcmctop" runs stop $run 2>/dev/null; done; }

mkfifo keys
exec 3<>keys
# Runs mcmctop in a remote terminal, whose keys are descriptor 3.
connect() {
    local remote="cd $scratch; stty cols 120 rows 40; MCMCTOP_STATE_DIR=$MCMCTOP_STATE_DIR"
    rm -f screen
    TERM=xterm-256color "${ssh[@]}" -tt 127.0.0.1 "$remote $(printf '%q' "$mcmctop") $*" <&3 >screen 2>>client.log &
    client=$!
    started+=("$client")
    wait_for "the screen" grep -q Chains screen
}
drop_connection() {
    kill -KILL "$client"
    wait "$client" 2>/dev/null || true
}
has_draws='min(chain["draws"] for chain in run["chains"]) > 0'

connect run cavendish --seed 1 --draws 12000 --rate 2000 --dir with-end --out with-end.json
wait_for draws holds with-end "$has_draws"
drop_connection
[ ! -e with-end.json ] || { echo "FAILED: the run ended before the connection did" >&2; exit 1; }
wait_for "the end of the run" test -e with-end.json
same_draws with-end.json cavendish --seed 1 --draws 12000
echo "ok: a run with an end outlives its connection, with the same draws"

connect run cavendish --seed 2 --rate 1000 --dir open-ended
wait_for draws holds open-ended "$has_draws"
drop_connection
wait_for "the run to stop" grep -q "mcmctop resume" open-ended/mcmctop-output.txt
"$mcmctop" resume open-ended --draws 100000 --out open-ended.json >/dev/null 2>>resume.log
same_draws open-ended.json cavendish --seed 2 --draws 100000
echo "ok: an open-ended run checkpoints and exits, and resumes with the same draws"

connect run normal --dir detached
printf D >&3
wait "$client"
# A key does nothing until the chains have loaded, so it is pressed until it acts.
press() { printf %s "$1" >&3 && holds detached "any(event['change'] == $2 for event in run['run']['events'])"; }
for key_and_change in "+ {'scale':2}" "- {'scale':0.5}"; do
    connect attach detached
    # shellcheck disable=SC2086
    wait_for "the key to act" press $key_and_change
    drop_connection
done
"$mcmctop" runs stop detached 2>>stop.log
echo "ok: a detached run obeys keys through attach, and outlives those connections too"
