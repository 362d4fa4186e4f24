# Simulations and analyses go to Slurm with the threads, memory and time that their rules declare.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
# Copy this folder to name an account or a partition:
# default-resources:
#   slurm_account: fisheries
#   slurm_partition: short
