#!/bin/bash
# Tries scripts/slurm-array.sh on a one-node Slurm of its own, on loopback, requeueing two tasks.
# That Slurm has no authentication: use a machine that is yours alone. It needs root.
# usage: scripts/remote/try-slurm.sh [BINARY]
source "$(dirname "$0")/common.sh"
PATH=$PATH:/usr/sbin
need slurmctld slurmctld
need slurmd slurmd
need sbatch slurm-client
[ "$(id -u)" -eq 0 ] || { echo "slurmd needs root" >&2; exit 1; }

host=$(hostname -s)
mkdir slurm-state spool
export SLURM_CONF=$scratch/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$(free_port)
SlurmdPort=$(free_port)
AuthType=auth/none
CredType=cred/none
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
StateSaveLocation=$scratch/slurm-state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MailProg=/bin/true
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=local Nodes=ALL Default=YES State=UP
CONF
slurmctld -D >slurmctld.log 2>&1 &
started+=($!)
slurmd -D >slurmd.log 2>&1 &
started+=($!)
state_is() { [ "$(squeue --noheader --array --format=%T --jobs="$1")" = "$2" ]; }
before_clean_up() { [ -z "${job:-}" ] || { scancel "$job" && wait_for "the tasks to end" state_is "$job" ""; }; }
wait_for "an idle node" sh -c 'sinfo --noheader --format=%t | grep -qx idle'

# No seed: the tasks must agree on one among themselves.
job=$(MCMCTOP=$mcmctop LEAST_SECONDS=0 sbatch --parsable --array=1-4 --output=task-%a.log \
    "$repo/scripts/slurm-array.sh" results cavendish --draws 15000 --rate 1500)
wait_for "two chains" holds results 'sum(chain["draws"] > 0 for chain in run["chains"]) == 2'
echo "ok: the first two chains can be read while they run"

# One as after preemption, the other as at its time limit.
scontrol requeue "${job}_1"
# Straight to the batch script: scancel --signal would keep retrying once the task has requeued.
second=$(squeue --noheader --format=%A --jobs="${job}_2")
kill -USR1 "$(scontrol listpids "$second" | awk '$4 == "0" { print $1 }')"
for task in 1 2; do
    wait_for "task $task to be requeued" state_is "${job}_$task" PENDING
    # Slurm would hold it back for two minutes.
    scontrol update "JobId=${job}_$task" StartTime=now
done
wait_for "the array to end" state_is "$job" ""
for task in 1 2; do
    [ "$(grep -c "chain $task of 4" "task-$task.log")" -eq 2 ] || { echo "FAILED: task $task did not run twice" >&2; exit 1; }
done

"$mcmctop" export results --out results.json 2>>export.log
seed=$(python3 -c 'import json; print(json.load(open("results.json"))["run"]["seed"])')
same_draws results.json cavendish --draws 15000 --seed "$seed"
echo "ok: four tasks, two of them requeued, gave the draws of one uninterrupted run"
