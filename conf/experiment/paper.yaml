# @package _global_
# A set of studies. Each runs into its own folder within the output folder, and overrides apply to all of them.
name: paper
title: All six scenarios of the paper
studies: [scenario1, scenario2, scenario3, scenario4, scenario5, scenario6]
