#!/bin/bash
# Runs one chain in each task of a Slurm job array, into one shared run directory:
#
#   sbatch --array=1-8 scripts/slurm-array.sh results/ model.bug --data data.json --draws 100000
#   mcmctop watch results/
#
# The array must run from 1 to the number of chains. To submit only some tasks again, set CHAINS
# to that number. A task that is requeued, or submitted again, carries on from its checkpoint.
# A task that nears its time limit requeues itself, at most MOST_REQUEUES (100) times.
# MCMCTOP names the binary if it is not on the PATH.
#
#SBATCH --job-name=mcmctop
#SBATCH --cpus-per-task=1
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@60
set -u

if [ $# -lt 2 ] || [ -z "${SLURM_ARRAY_TASK_ID:-}" ]; then
    echo "usage: sbatch --array=1-CHAINS slurm-array.sh DIR TARGET [flags of mcmctop run]" >&2
    exit 2
fi
dir=$1
shift

# Slurm sends USR1 before the time limit, and TERM when it cancels or preempts the task.
signal=
trap 'signal=${signal:-USR1}' USR1
trap 'signal=TERM' TERM

"${MCMCTOP:-mcmctop}" run "$@" --headless --dir "$dir" \
    --chains "${CHAINS:-$SLURM_ARRAY_TASK_MAX}" --chain-ids "$SLURM_ARRAY_TASK_ID" &
sampler=$!

# USR1 comes one to two minutes early, which under a short limit is at once. So a task first samples
# for a while, or it would requeue for ever with nothing done.
must_stop() {
    [ "$signal" = TERM ] || { [ "$signal" = USR1 ] && [ "$SECONDS" -ge "${LEAST_SECONDS:-40}" ]; }
}
while kill -0 "$sampler" 2>/dev/null && ! must_stop; do
    sleep 0.2
done
kill -TERM "$sampler" 2>/dev/null

# A signal ends the wait early, while the sampler is still writing its checkpoint.
while kill -0 "$sampler" 2>/dev/null; do
    wait "$sampler"
done
wait "$sampler"
status=$?

if [ "$signal" = USR1 ] && [ "$status" -eq 143 ]; then
    if [ "${SLURM_RESTART_COUNT:-0}" -lt "${MOST_REQUEUES:-100}" ]; then
        scontrol requeue "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"
    else
        echo "requeued too often; submit it again with a longer --time to carry on" >&2
    fi
fi
exit "$status"
