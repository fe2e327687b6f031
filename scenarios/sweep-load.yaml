# Blocking against load on Japan, admitting by the reach table or by the learned model.
scenario:
  topology: japan
  grid: {slots: 120}
  live: {period: 0}
  timeline:
    traffic: {erlang: 200, gbps: [50, 100, 150]}
    warmup_requests: 1000
    requests: 3000
vary:
  timeline.traffic.erlang: [150, 200, 250, 300]
  live.policy: [reach_table, qot]
seeds: 3
