# Snakemake finds this profile by itself.
cores: all
keep-going: true
rerun-incomplete: true # after a kill; the finished steps of such a job are kept
nolock: true # the workflow has a lock that a kill cannot leave behind
force-use-threads: true # each job starts a worker process of its own
scheduler: greedy
quiet: [host, reason]
