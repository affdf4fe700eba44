# Workers as SLURM jobs. Copy this file and fill in what your site needs: docs/clusters.md.
scheduler: slurm
# queue: main               # the partition; without it, the site's default
# account: my-project
cores: 1                    # per job, one worker process each
memory: 2 GiB               # per job
# memory_per_cpu: true      # where the site refuses --mem
walltime: "00:30:00"
jobs: {min: 0, max: 2}
# controller: {queue: long, walltime: "24:00:00"}
# directives: [--qos=normal]
# modules: [python/3.11]
# environment: {PATH: "~/damask/bin:$PATH"}
# scratch: $TMPDIR
# scheduler_interface: ib0
# worker_interface: ib0
