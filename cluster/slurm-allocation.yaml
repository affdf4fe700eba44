# The controller and its workers in one SLURM job, for sites where jobs may not submit jobs.
scheduler: slurm
mode: allocation
# queue: main
# account: my-project
nodes: 1
cores: 2                    # per node, one worker process each
memory: 4 GiB               # per node
walltime: "02:00:00"
