# Snakemake finds this profile by itself.
cores: all
keep-going: true
rerun-incomplete: true # after a kill; the finished steps of such a job are kept
nolock: true # the workflow has a lock that a kill cannot leave behind
scheduler: greedy
quiet: [host, reason]
