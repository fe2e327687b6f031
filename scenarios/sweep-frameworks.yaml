# What each framework needs on three loads of the Japan network, over three draws of its impairments.
scenario: japan
set: {planner.paths: 1}
vary:
  demands: [japan-2, japan-5, japan-8]
  planner.framework: [margined, gn, mli2b, adaptive]
seeds: 3
