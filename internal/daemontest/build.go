package daemontest

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// startDir is inside the module, wherever a test goes afterwards.
var startDir, _ = os.Getwd()

// Binary returns the path of schedd, built from this source once for each test process.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// build uses the binary that `go run` keeps in Go's build cache, so that test
// processes share it and none has anything to clean up. The run that links it
// names a temporary copy, and the next names the cached one.
var build = sync.OnceValues(func() (string, error) {
	var err error
	for deadline := time.Now().Add(5 * patience); time.Now().Before(deadline); {
		var path string
		if path, err = locate(); err != nil {
			break
		}
		// It is busy while another test process is writing it to the cache.
		if err = exec.Command(path, "--version").Run(); !errors.Is(err, os.ErrNotExist) && !errors.Is(err, syscall.ETXTBSY) {
			return path, err
		}
	}
	return "", fmt.Errorf("building schedd: %w", err)
})

func locate() (string, error) {
	var problems bytes.Buffer
	command := exec.Command("go", "run", "-exec", "echo", "github.com/schedd/schedd/cmd/schedd")
	command.Dir, command.Stderr = startDir, &problems
	path, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%w\n%s", err, &problems)
	}
	return strings.TrimSpace(string(path)), nil
}
