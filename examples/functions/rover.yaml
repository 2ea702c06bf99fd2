name: rover
switch_latency: 4ms
tasks:
  - {name: steer, criticality: HC, period: 20ms, wcet_lo: 1ms, wcet_hi: 2ms}
  - {name: map, criticality: LC, period: 250ms, wcet_lo: 80ms}
