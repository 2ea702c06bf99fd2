// Package scheddv1 is schedd's gRPC API, schedd.v1, as generated from the .proto
// files beside it. Most Go programs want package client instead, which adds
// typed errors, reconnection and an executor that is safe without the daemon.
//
// Start at [SchedulerServiceClient], which an example of package server shows at
// work. Its calls fall into four groups:
//
//   - Task sets: a [Domain] has [Task]s, and is created, read, updated and deleted.
//   - Admission: [CheckAdmissionRequest] asks whether tasks fit, and
//     [GetDemandRequest] applies the theorems to a running domain.
//   - Dispatch: an executor sends [Attach] and then a [Report] at each event, and
//     gets a [Decision] or a [Refusal] for each.
//   - Monitoring: [State] is a domain as of its executor's last report, and
//     [ListNodesRequest] asks for the nodes of a cluster.
//
// A failed call's google.rpc.ErrorInfo names an [ErrorReason]. [RecordingLine]
// belongs to no call: it is a line of a recording.
//
// Settings are durations. Fields that end in Ns are nanoseconds, and the instants
// among them are on the executor's clock, from any origin.
package scheddv1
