// A periodic worker: one step of a control loop for each job.
//
//   cc -O2 -o bin/control examples/workers/control.c
#include <stdio.h>
#include <string.h>

static void step(void) {
  static volatile double height, speed;
  for (int i = 0; i < 50000; i++) {
    speed += 0.001 * (1 - height - speed);
    height += 0.001 * speed;
  }
}

int main(void) {
  FILE *in = fdopen(3, "r");
  char line[64];
  dprintf(3, "ready\n");
  while (in && fgets(line, sizeof line, in)) {
    if (strncmp(line, "job ", 4) == 0) {
      step();
      dprintf(3, "done\n");
    }
  }
}
