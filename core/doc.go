// Package core is schedd's scheduler, as pure state machines: it does no I/O,
// reads no clock and starts no goroutine, so the same inputs always give the
// same decisions.
//
// A [Domain] is a checked task set. An [Engine] turns each [Report] into a
// [Decision] under the domain's [Policy]. An [Executor] is the other side of
// that exchange: it makes the reports, follows the decisions, and schedules by
// the fallback order whenever it has none. Both keep the same ledger, so an
// engine can be rebuilt from an executor's [State].
//
// Engines and executors are not safe for concurrent use. Domains and rosters
// never change, and are.
package core
