package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() { scriptCommands["rmdir"] = scriptRmdir }

// scriptRmdir is "rmdir FOLDER", which fails unless the folder is empty.
func scriptRmdir(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) != 1 {
		ts.Fatalf("usage: rmdir FOLDER")
	}
	ts.Check(os.Remove(ts.MkAbs(args[0])))
}

func TestBenchLeavesNothingHoweverItEnds(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, os.Kill} {
		dir := t.TempDir()
		awaitFolders := func(want int) {
			t.Helper()
			for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
				folders, err := filepath.Glob(filepath.Join(dir, "*"))
				if len(folders) == want {
					return
				}
				if err != nil || time.Now().After(deadline) {
					t.Fatalf("%v: there are %v, want %d folders (%v)", signal, folders, want, err)
				}
			}
		}
		cmd := exec.CommandContext(t.Context(), "schedctl", "bench", "--server=", "--duration", "10m", "--rate", "10")
		cmd.Env = append(os.Environ(), "TMPDIR="+dir)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		awaitFolders(2)
		if err := cmd.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		if cmd.Wait() == nil {
			t.Errorf("%v: it succeeded", signal)
		}
		// Removing its folder is the last thing that a child does.
		awaitFolders(0)
	}
}
