# A Dask scheduler that is already running.
kind: existing
address: null         # such as tls://node7:8786
scheduler_file: null  # or the file that `dask scheduler --scheduler-file` wrote
timeout: 30           # seconds to wait for the scheduler
max_wait: "7-00:00:00"  # stop if no fit has been running for this long
