// Package wire converts between core's types and their protobuf messages.
//
// Messages name tasks, and core numbers them, so reports and decisions convert
// under a [core.Roster]. A report takes the roster that was in force before it,
// and a decision the roster after its report; the two differ only on adoption.
package wire
