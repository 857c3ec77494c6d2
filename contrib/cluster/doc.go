// Package cluster tests several gateways from outside: three real processes on a
// PostgreSQL primary and its synchronous standby, which the tests start and break.
//
// It knows only the config, the API and what reaches the far ends. It needs Linux and
// Debian's PostgreSQL. Each fault logs its figures, and -rate makes the load heavier:
//
//	go test ./contrib/cluster -v -parallel 1 -rate 200
package cluster
