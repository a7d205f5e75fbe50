# phibench run --profile slurm. Copy this folder to add your site's account and partition.
executor: slurm
jobs: 50
latency-wait: 60
resources:
  mem_mb: 1000000000 # the memory of the submitting machine is no limit here
default-resources:
  mem_mb: 2000
  runtime: 10
  # slurm_account: my-account
  # slurm_partition: my-partition
# A job that keeps time asks for a node to itself (--exclusive), whatever the profile and the flags.
