# Workers as Torque jobs, which ask for nodes=1:ppn=N. See docs/clusters.md.
scheduler: torque
# queue: batch
# account: my-project
cores: 1
memory: 2 GiB
walltime: "00:30:00"
jobs: {min: 0, max: 2}
