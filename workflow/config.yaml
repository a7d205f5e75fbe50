# The defaults. Change them with `--config key=value` or `--configfile FILE`; docs/running.md
# explains each key.
size: default
race: null
race_degree: null
cases: []
methods: []
plugins: []
studies: null
levels: null
degree: null
solver: direct
assembler: tables
parameters: {}
sweep: {}
repeats: null
time_limit: 3600
memory_limit_mb: null
budget: null
only_finished: false
