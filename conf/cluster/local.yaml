# Worker processes on this machine, which listen on loopback only.
kind: local
workers: null  # null is one for each core
dashboard: false  # serve Dask's dashboard on loopback
