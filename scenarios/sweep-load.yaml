# Blocking against load on Japan, admitting by the reach table or by the learned model.
scenario:
  topology: japan
  grid: {slots: 120}
  live: {period: 0}
  timeline:
    traffic: {erlang: 200, gbps: [100, 200, 400]}
    warmup_requests: 1000
    requests: 3000
vary:
  timeline.traffic.erlang: [200, 300, 400, 500]
  live.policy: [reach_table, qot]
seeds: 3
