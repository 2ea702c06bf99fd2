package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/schedd/schedd/internal/flight"
	"github.com/schedd/schedd/server"
)

// recorderFlags says what to record, and how much of it to keep.
type recorderFlags struct {
	flightLimit, recordLimit byteSize
	recordDir                string
}

func (f *recorderFlags) declare(flags *pflag.FlagSet) {
	f.flightLimit, f.recordLimit = server.DefaultFlightLimit, server.DefaultRecordLimit
	flags.Var(&f.flightLimit, "flight-limit", "most disk for the flight recorder's dumps, in DATA_DIR/flight; 0 turns it off")
	flags.StringVar(&f.recordDir, "record-dir", "", "`directory` to record every step of every domain in")
	flags.Var(&f.recordLimit, "record-limit", "most disk for the recordings in --record-dir")
}

func (f *recorderFlags) apply(config *server.Config) error {
	switch {
	case f.flightLimit != 0 && f.flightLimit < flight.MinBytes:
		return fmt.Errorf("--flight-limit is %v, and must be 0 or at least 1MiB", &f.flightLimit)
	case f.recordLimit < flight.MinBytes:
		return fmt.Errorf("--record-limit is %v, and must be at least 1MiB", &f.recordLimit)
	}
	config.RecordDir, config.RecordLimit, config.FlightLimit = f.recordDir, int64(f.recordLimit), int64(f.flightLimit)
	if f.flightLimit == 0 {
		config.FlightLimit = -1
	}
	return nil
}

// byteSize is a flag such as 256MiB or 1.5GB.
type byteSize int64

var (
	sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(?:([kmgt])(i?))?b?$`)
	errNotSize  = errors.New("want a size such as 256MiB or 2GB")
)

const sizePrefixes = "KMGT"

func (s *byteSize) Type() string { return "size" }

func (s *byteSize) Set(text string) error {
	parts := sizePattern.FindStringSubmatch(strings.ToLower(text))
	if parts == nil {
		return errNotSize
	}
	bytes, err := strconv.ParseFloat(parts[1], 64)
	if prefix := strings.ToUpper(parts[2]); prefix != "" {
		base := 1000.0
		if parts[3] != "" {
			base = 1024
		}
		bytes *= math.Pow(base, float64(strings.Index(sizePrefixes, prefix)+1))
	}
	if err != nil || bytes >= math.MaxInt64 {
		return errNotSize
	}
	*s = byteSize(math.Ceil(bytes))
	return nil
}

func (s *byteSize) String() string {
	value, unit := int64(*s), "B"
	for _, prefix := range sizePrefixes {
		if value == 0 || value%1024 != 0 {
			break
		}
		value, unit = value/1024, string(prefix)+"iB"
	}
	return strconv.FormatInt(value, 10) + unit
}
