# Workers as PBS Pro or OpenPBS jobs, which ask for select=1:ncpus=N. See docs/clusters.md.
scheduler: pbs
# queue: workq
# account: my-project
cores: 1                    # per job, one worker process each
memory: 2 GiB               # per job
walltime: "00:30:00"
jobs: {min: 0, max: 2}
# directives: [-l place=pack]
# scratch: $TMPDIR
