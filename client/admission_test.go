package client_test

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/schedd/schedd/client"
	"github.com/schedd/schedd/core"
	"github.com/schedd/schedd/core/analysis"
)

func TestAdmissionCallsRefuseNamesThatCannotBeSent(t *testing.T) {
	c, err := client.New("unix:" + filepath.Join(t.TempDir(), "s"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	const bad = "\xff"
	for domain, changes := range map[string]client.TaskChanges{
		bad:      {},
		"remove": {Remove: []string{bad}},
		"put":    {Put: []core.TaskSpec{{Name: bad}}},
	} {
		if _, _, err := c.CheckChanges(t.Context(), domain, changes, analysis.Options{}); !errors.Is(err, client.ErrInvalidRequest) {
			t.Errorf("CheckChanges(%q): got %v", domain, err)
		}
	}
	for domain, query := range map[string]analysis.Query{bad: {}, "task": {Task: bad}} {
		if _, err := c.GetDemand(t.Context(), domain, query); !errors.Is(err, client.ErrInvalidRequest) {
			t.Errorf("GetDemand(%q): got %v", domain, err)
		}
	}
}
