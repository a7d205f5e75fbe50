# Snakemake finds this profile by itself.
cores: all
keep-going: true
nolock: true # the workflow has a lock that a kill cannot leave behind
scheduler: greedy
scheduler-subsample: 100 # or it would weigh each of a survey's waiting jobs after every job
quiet: [host, reason]
