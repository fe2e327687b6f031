# The paper's experiment, with the keys that people change most.
#   lightloop run scenarios/japan.yaml
# Every key but `topology` has a default: see docs/scenario.md.
topology: japan            # a bundled name, sndlib/NAME, or a file relative to this one
demands: japan-5           # japan-1 (light) to japan-8 (heavy), or a file
seed: 1                    # draws the hidden impairments and the monitors' noise

grid:
  slots: 320               # of 12.5 GHz
  guard_slots: 1
  transceiver_slots: 3
  duplex: false            # true: a lightpath takes its slots in both directions

planner:
  framework: mli2b         # margined | gn | mli | mli2a | mli2b | adaptive
  paths: 2                 # candidate routes for each demand
  ber_max: 4e-3            # lower is safer, and may cost transceivers
  reach_table: by_volume   # or by_transceivers
  solver: auto             # auto | gurobi | cpsat
  time_limit_s: 10
