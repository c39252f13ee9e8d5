# @package _global_
# The six scenarios under the conventions that we infer from the paper's figures. `paper` has them as its text says.
name: paper_published
title: The paper's six scenarios, under the inferred conventions
studies:
  - scenario1_published
  - scenario2_published
  - scenario3_published
  - scenario4_published
  - scenario5_published
  - scenario6_published
