output: scripted
cluster: serial
replicates: 2
p: 4
n: 8
metrics: [frobenius]
methods: {m: {_target_: __main__.method}}
