# The keys that the slurm, pbs, sge and lsf clusters share.
workers: 16           # the most jobs at one time
cores: 1              # of each job; it runs one fit on each
memory: 2GB           # of each job
walltime: "01:00:00"  # of each job, as hours:minutes:seconds
queue: null
account: null
directives: []        # further lines for the script's header, such as [--constraint=skylake]
prologue: []          # shell lines to run before the worker, such as [module load R]
python: null          # the interpreter on the nodes; null is this one
log_directory: null
interface: null       # the network interface of the scheduler and the workers, such as ib0
host: null            # or the scheduler's address
tls: true
max_wait: "7-00:00:00"  # stop if no fit has been running for this long
dashboard: false      # serve Dask's dashboard on loopback
