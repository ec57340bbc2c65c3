package p2p

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"syscall"

	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/biprime/biprime/internal/textfile"
)

const maxQuoted = 200 // bytes of an error that we do not know

var errHungUp = errors.New("the peer closed the connection")

// dialError words a failed dial for a person, who knows whom "it" means.
type dialError struct {
	text  string
	cause error
}

func (e *dialError) Error() string { return e.text }
func (e *dialError) Unwrap() error { return e.cause }

// A diagnosis is what the failure of one address suggests. "ADDR" in its text
// stands for that address.
type diagnosis struct {
	fits func(error) bool
	text string
}

// diagnoses begin with the dials that got furthest, since a peer has many
// addresses that lead nowhere. libp2p passes some errors on as text only.
var diagnoses = []diagnosis{
	{isOutOfFiles, outOfFiles},
	{says("certificate has expired or is not yet valid"), "its certificate at ADDR is not valid yet or any more: its clock or this machine's is wrong"},
	{says("tls: bad certificate"), "it rejects this node's certificate at ADDR: its clock or this machine's may be wrong"},
	{
		func(err error) bool { return says("failed to negotiate")(err) && isTimeout(err) },
		"ADDR accepts connections but does not answer: its process may be suspended, overloaded or out of file descriptors",
	},
	{says("PERMISSION_DENIED"), "the relay does not serve this node or that party (PERMISSION_DENIED)"},
	{isHangUp, "it hangs up: its ceremony file may not list this node"},
	{
		func(err error) bool { _, ok := errors.AsType[sec.ErrPeerIDMismatch](err); return ok },
		"a node with another identity answers at ADDR: the ID or the port is wrong, or it runs with another --home",
	},
	{says("NO_RESERVATION"), "it is not at the bootstrap node: it is not running, or cannot reach that node"},
	{
		func(err error) bool { return isErrno(err, syscall.ECONNREFUSED) },
		"nobody listens at ADDR: it is not running, or needs --listen with that port",
	},
	{isTimeout, "no answer from ADDR: it is not running, its machine is off or asleep, or a firewall drops the packets"},
	{
		func(err error) bool { return isErrno(err, syscall.EHOSTUNREACH) || isErrno(err, syscall.ENETUNREACH) },
		"no route to ADDR: its machine is off, or on another network",
	},
}

func explainDial(err error) error {
	if errors.Is(err, context.Canceled) {
		return &dialError{"the dial was cancelled", err}
	}
	if checkFileDescriptors() != nil {
		return &dialError{outOfFiles, err} // whatever else is wrong may follow from that
	}
	if errors.Is(err, swarm.ErrNoAddresses) {
		return &dialError{"no address: it is not running, or needs an address in the file or a bootstrap node", err}
	}
	failures := failuresByAddress(err)
	for _, known := range diagnoses {
		for _, failure := range failures {
			if known.fits(failure.Cause) {
				return &dialError{strings.Replace(known.text, "ADDR", nameAddress(failure.Address), 1), err}
			}
		}
	}
	text := failures[0].Cause.Error()
	return &dialError{fmt.Sprintf("cannot reach %s: %s", nameAddress(failures[0].Address), textfile.Printable(text[:min(len(text), maxQuoted)])), err}
}

// failuresByAddress returns at least one. Loopback addresses are left out if there
// are others: they lead to this machine, wherever the peer is.
func failuresByAddress(err error) []swarm.TransportError {
	dial, ok := errors.AsType[*swarm.DialError](err)
	if !ok || len(dial.DialErrors) == 0 {
		return []swarm.TransportError{{Cause: err}}
	}
	remote := slices.DeleteFunc(slices.Clone(dial.DialErrors), func(failure swarm.TransportError) bool {
		return manet.IsIPLoopback(failure.Address) && !isRelayed(failure.Address) && isErrno(failure.Cause, syscall.ECONNREFUSED)
	})
	if len(remote) > 0 {
		return remote
	}
	return dial.DialErrors
}

func nameAddress(addr multiaddr.Multiaddr) string {
	if addr, _ = unalias(addr); addr == nil {
		return "its address"
	}
	if relay, _ := multiaddr.SplitFunc(addr, func(part multiaddr.Component) bool { return part.Code() == multiaddr.P_P2P }); isRelayed(addr) {
		return "the relay " + textfile.Printable(relay.String())
	}
	return textfile.Printable(addr.String())
}

func says(text string) func(error) bool {
	return func(err error) bool { return strings.Contains(err.Error(), text) }
}

func isTimeout(err error) bool {
	timeout, ok := errors.AsType[net.Error](err)
	return ok && timeout.Timeout() || errors.Is(err, context.DeadlineExceeded)
}

func isHangUp(err error) bool {
	return errors.Is(err, errHungUp) || errors.Is(err, io.EOF) || isErrno(err, syscall.ECONNRESET)
}
