# The keys that the slurm, pbs, sge and lsf clusters share.

# The most jobs at one time. Jobs are added and cancelled as the work needs.
workers: 16
# The cores of each job, which runs one fit on each. On Grid Engine, more than one needs your site's `-pe` directive.
cores: 1
# The memory of each job, with a unit.
memory: 2GB
# The wall time of each job, as `H:MM:SS` or `D-HH:MM:SS`.
walltime: "01:00:00"
# The partition or queue.
queue: null
# The account or project.
account: null
# Further lines for the script's header, such as `[--constraint=skylake]`.
directives: []
# Shell lines to run before the worker, such as `[module load R]`.
prologue: []
# The interpreter on the nodes. The default is the driver's.
python: null
# Where the jobs' output goes. The default is the queue's choice.
log_directory: null
# The network interface of the scheduler and the workers, such as `ib0`.
interface: null
# The address on which the nodes reach the driver, in place of an interface.
host: null
# Whether connections are encrypted. Turn it off only on a network that you trust.
tls: true
# The run stops when no fit has been running for this long.
max_wait: "7-00:00:00"
# Whether to serve Dask's dashboard on loopback.
dashboard: false
