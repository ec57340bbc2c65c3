package localnet

import (
	"net"
	"sync"
	"time"

	manet "github.com/multiformats/go-multiaddr/net"
)

// An uplink is the bandwidth that all of one host's connections share.
type uplink struct {
	bytesPerSecond float64
	mutex          sync.Mutex
	free           time.Time
}

// uplinkSlack is how far a late sender may catch up, since timers are coarse.
const uplinkSlack = 10 * time.Millisecond

// reserve returns when n more bytes will have left. A nil uplink has no limit.
func (u *uplink) reserve(n int) time.Time {
	now := time.Now()
	if u == nil {
		return now
	}
	u.mutex.Lock()
	defer u.mutex.Unlock()
	if earliest := now.Add(-uplinkSlack); u.free.Before(earliest) {
		u.free = earliest
	}
	u.free = u.free.Add(time.Duration(float64(n) / u.bytesPerSecond * float64(time.Second)))
	return u.free
}

// newUplinks returns one for each host, nil if there is no limit.
func newUplinks(hosts int, bitsPerSecond float64) []*uplink {
	uplinks := make([]*uplink, hosts)
	for i := range uplinks {
		if bitsPerSecond > 0 {
			uplinks[i] = &uplink{bytesPerSecond: bitsPerSecond / 8}
		}
	}
	return uplinks
}

// dialler returns the place of the host that has dialled entrance from source, or
// -1 until that connection's handshake is through.
func (hosts hostList) dialler(source, entrance net.Addr) int {
	for i, host := range hosts {
		for _, conn := range host.Network().Conns() {
			local, _ := manet.ToNetAddr(conn.LocalMultiaddr())
			remote, _ := manet.ToNetAddr(conn.RemoteMultiaddr())
			if local != nil && remote != nil && local.String() == source.String() && remote.String() == entrance.String() {
				return i
			}
		}
	}
	return -1
}
