name: camera
switch_latency: 5ms # a step of a job, and a round trip to the daemon
tasks:
  - {name: encode, criticality: LC, period: 200ms, wcet_lo: 80ms, priority: 1}
  - {name: gimbal, criticality: HC, period: 50ms, wcet_lo: 5ms, wcet_hi: 15ms, priority: 2}
