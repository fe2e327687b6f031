# Your own network, from two CSV files. This ring and its lengths are made up.
#   lightloop run scenarios/own-network.yaml
topology: ring/links.csv     # source,target,length_km; each link has a fibre each way
demands: ring/demands.csv    # source,target,gbps; one way, and a pair may repeat

pinned:                      # already in service: planned around, never moved
  - {id: legacy, route: [Bern, Zürich], format: QPSK, gbps: 100, first_slot: 0}

impairments:
  penalty_db: 1.5            # older fibre than the datasheet admits; hidden from the controller
