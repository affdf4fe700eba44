# Workers on this machine. With no --cluster, amimc uses every core and all the memory.
scheduler: local
# cores: 4                  # one worker process each
# memory: 8 GiB             # shared by all workers
# scratch: $TMPDIR          # for DAMASK's files
# dashboard_port: 8787
