#!/usr/bin/env bash
# Trains one policy on every GPU of several nodes. With Sinew's environment active, in a folder that they share:
#     sbatch deploy/train.sbatch Sinew-Walk-v0 -o runs/walk --iterations 3000
# The same command again goes on from the last checkpoint. This script has not been run under Slurm.
#SBATCH --job-name=sinew
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=16
#SBATCH --time=04:00:00
#SBATCH --signal=TERM@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

hosts=$(scontrol show hostnames "$SLURM_JOB_NODELIST")
exec srun --cpus-per-task "$SLURM_CPUS_PER_TASK" torchrun \
    --nnodes "$SLURM_JOB_NUM_NODES" --nproc-per-node gpu \
    --rdzv-backend c10d --rdzv-id "$SLURM_JOB_ID" --rdzv-endpoint "${hosts%%$'\n'*}:$((20000 + SLURM_JOB_ID % 10000))" \
    --no-python sinew train "$@"
