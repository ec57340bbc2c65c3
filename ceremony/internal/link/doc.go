// Package link carries the messages of a ceremony's attempts over a libp2p host.
// A [Transport] gives each attempt a [Session], with direct streams and a
// reliable broadcast.
package link

import golog "github.com/ipfs/go-log/v2"

var log = golog.Logger("biprime/p2p")
