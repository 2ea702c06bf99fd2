# A small drone on one CPU:  schedctl run examples/drone.yaml
#
# The rates are slow and the margins wide, so that it keeps its deadlines without
# root on a busy laptop. A task with no command burns its wcet_lo in each period.
name: drone
switch_latency: 5ms
tasks:
  - {name: attitude, criticality: HC, period: 100ms, wcet_lo: 3ms, wcet_hi: 20ms, priority: 1}
  - {name: video, criticality: LC, period: 100ms, wcet_lo: 20ms, priority: 2}
  - {name: mapping, criticality: LC, period: 300ms, wcet_lo: 45ms, priority: 3}

  # The lowest priority, and yet critical: LC tasks go first only while that is safe.
  # It is a real program, and every third job overruns, as if replanning a route.
  - name: navigation
    criticality: HC
    period: 300ms
    wcet_lo: 15ms
    wcet_hi: 180ms
    priority: 4
    command:
      - sh
      - -c
      - |
        echo ready >&3
        while read -r word job <&3; do
          [ "$word" = job ] || continue
          if [ $((job % 3)) = 2 ]; then
            for leg in 1 2 3 4; do sleep 0.01; done
          fi
          echo done >&3
        done
