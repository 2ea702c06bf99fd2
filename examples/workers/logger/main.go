// Command logger is a periodic worker that gives up a job when it is dropped.
//
//	go build -o bin/ ./examples/workers/logger
package main

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"os"
	"runtime"
	"strings"
)

func main() {
	schedd := os.NewFile(3, "schedd")
	lines := make(chan string, 64)
	go func() {
		defer close(lines)
		for in := bufio.NewScanner(schedd); in.Scan(); {
			lines <- in.Text()
		}
	}()
	fmt.Fprintln(schedd, "ready")
	for line := range lines {
		if job, ok := strings.CutPrefix(line, "job "); ok {
			seal(lines, "drop "+job)
			fmt.Fprintln(schedd, "done")
		}
	}
}

var records [20][32 << 10]byte

// seal hashes the records, and looks between them for the line that drops its job.
func seal(lines <-chan string, dropped string) {
	for i := range records {
		if runtime.Gosched(); len(lines) > 0 && <-lines == dropped {
			return
		}
		sum := sha256.Sum256(records[i][:])
		copy(records[i][:], sum[:])
	}
}
