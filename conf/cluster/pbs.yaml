# Jobs in a PBS queue, as many as the work needs.
defaults: [../queue@_here_, _self_]
kind: pbs
