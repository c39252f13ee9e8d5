# Worker processes on this machine, which listen on loopback only.
kind: local
# The number of worker processes. The default is one for each core.
workers: null
# Whether to serve Dask's dashboard on loopback.
dashboard: false
