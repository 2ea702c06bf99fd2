# Three programs in three languages. From the top of the repository:
#
#   go build -o bin/ ./examples/workers/logger
#   cc -O2 -o bin/control examples/workers/control.c
#   schedctl run examples/workers/robot.yaml
name: robot
switch_latency: 1ms
tasks:
  - {name: control, criticality: HC, period: 20ms, wcet_lo: 1ms, wcet_hi: 5ms, command: bin/control}
  - {name: camera, criticality: LC, period: 50ms, wcet_lo: 10ms, command: python3 examples/workers/camera.py}
  - {name: logger, criticality: LC, period: 100ms, wcet_lo: 15ms, command: bin/logger}
