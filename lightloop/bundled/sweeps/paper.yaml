# Section VI of Salani et al., IEEE/ACM Transactions on Networking 31(3), 2023.
# The paper's frameworks are validated as first deployed, so only `adaptive` mends its plans.
scenario: japan
set: {baselines: false, repair_rounds: 0}   # `margined` has cells of its own
report: paper
parts:
  japan-margined:
    set: {planner.framework: margined}
    vary:
      <<: &japan
        instance:
          japan-1: {demands: japan-1}
          japan-2: {demands: japan-2}
          japan-3: {demands: japan-3}
          japan-4: {demands: japan-4}
          japan-5: {demands: japan-5}
          japan-6: {demands: japan-6}
          japan-7: {demands: japan-7}
          japan-8: {demands: japan-8}
        planner.paths: [1, 2]
        grid.duplex: [false, true]
      planner.reach_table: [by_volume, by_transceivers]
  japan-learned:
    vary:
      <<: *japan
      planner.framework: [mli, mli2a, mli2b]
      planner.ber_max: &thresholds [4e-3, 3.5e-3, 3.1e-3, 3.05e-3, 3.01e-3]
  japan-added:
    set: {repair_rounds: 10}
    vary:
      <<: *japan
      planner.framework: [gn, adaptive]
  # Two tests of why our mli2b differs from the paper's.
  japan-what-if:
    set: {planner.framework: mli2b}
    vary:
      <<: *japan
      grid.duplex: [false]
      planner.ber_max: *thresholds
      what_if:
        room for stage two: {planner.xi: 1.6}
        no link penalties: {impairments.penalty_db: 0}

  # SNDlib's demands, scaled to the maximum and the mean of the paper's Table XII. They do not all
  # fit Japan's 320 slots, so savings are taken on a band that they do fit.
  sndlib-margined:
    set: {planner.framework: margined}
    vary:
      grid.slots: &bands [320, 480]
      instance: &sndlib
        france-1:
          topology: &france {file: sndlib/france, km_per_unit: 1}
          demands: &one {max_gbps: 500, step_gbps: 50, cap_to_reach: true, cap_paths: 1}
          demands.mean_gbps: 237.9
          planner.paths: 1
        france-2:
          topology: *france
          demands: &two {max_gbps: 500, step_gbps: 50, cap_to_reach: true, cap_paths: 2}
          demands.mean_gbps: 222.9
          planner.paths: 2
        germany-1:
          topology: sndlib/germany50
          demands: *one
          demands.mean_gbps: 137.4
          planner.paths: 1
        germany-2:
          topology: sndlib/germany50
          demands: *two
          demands.mean_gbps: 133.9
          planner.paths: 2
      planner.reach_table: [by_volume, by_transceivers]
  sndlib-learned:
    set: {planner.ber_max: 1e-3}
    vary:
      grid.slots: *bands
      instance: *sndlib
      planner.framework: [mli, mli2b]
  sndlib-added:
    set: {repair_rounds: 10}
    vary:
      grid.slots: *bands
      instance: *sndlib
      planner.framework: [gn, adaptive]
