# Japan in service: a span's loss climbs 3 dB an hour; the link is named and its lightpaths moved.
topology: japan
demands: japan-8
timeline:
  duration: 8h
  faults:
    - {kind: loss, at: 30min, link: 6-8, db: 12, over: 4h, lasting: 6h}
    - {kind: dropped_readings, share: 0.05}
