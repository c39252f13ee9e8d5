# A Dask scheduler that is already running.
kind: existing
# The scheduler's address, such as `tls://node7:8786`.
address: null
# The file that `dask scheduler --scheduler-file` wrote, in place of an address.
scheduler_file: null
# The seconds to wait for the scheduler.
timeout: 30
# The run stops when no fit has been running for this long.
max_wait: "7-00:00:00"
