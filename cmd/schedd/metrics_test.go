package main

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/schedd/schedd/internal/address"
	"github.com/schedd/schedd/internal/daemontest"
	"github.com/schedd/schedd/internal/tlsfiles"
	"github.com/schedd/schedd/server"
)

func TestMetricsAreServedAndProfilesOnlyOnRequest(t *testing.T) {
	for flag, want := range map[string]int{"--pprof=false": http.StatusNotFound, "--pprof": http.StatusOK} {
		socket, err := address.Parse("unix:" + daemontest.SocketPath(t))
		if err != nil {
			t.Fatal(err)
		}
		daemontest.StartUnix(t, "--metrics-listen", socket.String(), flag)
		web := http.Client{Transport: &http.Transport{
			DisableKeepAlives: true,
			DialContext:       func(ctx context.Context, _, _ string) (net.Conn, error) { return socket.Dial(ctx) },
		}}
		get := func(path string) (int, string) {
			response, err := web.Get("http://localhost" + path)
			if err != nil {
				t.Fatal(err)
			}
			defer func() { _ = response.Body.Close() }()
			body, _ := io.ReadAll(response.Body)
			return response.StatusCode, string(body)
		}
		if _, body := get("/metrics"); !strings.Contains(body, "schedd_decision_duration_seconds_count 0") {
			t.Errorf("/metrics has:\n%s", body)
		}
		if code, _ := get("/debug/pprof/heap"); code != want {
			t.Errorf("with %s, a profile got %d", flag, code)
		}
	}
}

// Nothing listens here: the flags are only checked.
func TestMetricsBeyondLoopbackNeedClientCertificates(t *testing.T) {
	mutual := securityFlags{tls: tlsfiles.Files{CA: "ca.pem"}}
	for _, c := range []struct {
		metrics  metricsFlags
		security securityFlags
		refusal  string
	}{
		{metricsFlags{"127.0.0.1:9411", 1, true}, securityFlags{}, ""},
		{metricsFlags{":9411", 1, false}, mutual, ""},
		{metricsFlags{":9411", 1, false}, securityFlags{insecure: true}, ""},
		{metricsFlags{":9411", 1, false}, securityFlags{tokensFile: "tokens"}, "mutual TLS"},
		{metricsFlags{":9411", 1, true}, mutual, "--pprof needs a loopback"},
		{metricsFlags{"", 1, true}, securityFlags{}, "--pprof needs --metrics-listen"},
		{metricsFlags{"", 0, false}, securityFlags{}, "--metrics-domains"},
	} {
		_, err := c.metrics.resolve(&server.Config{Logger: slog.New(slog.DiscardHandler)}, &c.security)
		if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%+v: got %v, want %q", c.metrics, err, c.refusal)
		}
	}
}
