package survey

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/biprime/biprime/config"
	"github.com/biprime/biprime/internal/terms"
)

// A second process with a running party's key would be taken for that party, and
// be sent its messages. So check does not dial beside a join: it asks the join to
// make the survey, over a socket that only their user can open.

// ErrNoJoin means that nothing listens on the sockets that Ask was given.
var ErrNoJoin = errors.New("no join answers")

const maxRequest = 8 << 20

type request struct {
	Ceremony []byte        `json:"ceremony"` // the file
	Wait     time.Duration `json:"wait"`
}

// Serve makes surveys for Ask, one at a time, at the first of the paths that can
// hold a socket. The caller must hold the lock on the identity that they are
// named for, as a socket that is there already is taken for a dead process's.
func (s *Survey) Serve(paths []string) (stop func(), err error) {
	listener, path, err := listen(paths)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() {
		defer func() { _ = listener.Close() }() // or Ask would wait for nobody
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			s.serveOne(ctx, conn)
		}
	})
	return func() {
		cancel()
		_ = listener.Close()
		serving.Wait()
		_ = os.Remove(path)
	}, nil
}

func listen(paths []string) (*net.UnixListener, string, error) {
	causes := []error{errors.New("no place for a socket")}
	for _, path := range paths {
		_ = os.MkdirAll(filepath.Dir(path), 0o700) // Listen names what is wrong
		_ = os.Remove(path)
		listener, err := byShortName(path, func(name string) (*net.UnixListener, error) {
			return net.ListenUnix("unix", &net.UnixAddr{Name: name})
		})
		if err == nil {
			listener.SetUnlinkOnClose(false) // the short name is gone by then
			_ = os.Chmod(path, 0o600)        // not every file system has modes
			return listener, path, nil
		}
		causes = append(causes, err)
	}
	return nil, "", errors.Join(causes...)
}

func (s *Survey) serveOne(ctx context.Context, conn net.Conn) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	var asked request
	if json.NewDecoder(io.LimitReader(conn, maxRequest)).Decode(&asked) != nil {
		return
	}
	c, err := config.Parse(asked.Ceremony)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(io.Discard, conn) // until the asker goes away
		cancel()
	}()
	report := New(s.host, c).Run(ctx, time.Now().Add(asked.Wait))
	report.Join = &Join{}
	if c.Hash() != s.ceremony.Hash() {
		report.Join.Difference = terms.Difference(terms.Of(*c), terms.Of(*s.ceremony))
	}
	if ctx.Err() == nil {
		_ = json.NewEncoder(conn).Encode(report)
	}
}

// Ask has the join that serves at one of the paths survey the parties of c.
func Ask(ctx context.Context, paths []string, c *config.Ceremony, wait time.Duration) (report Report, err error) {
	file, err := c.Marshal()
	if err != nil {
		return report, err
	}
	for _, path := range paths {
		conn, err := byShortName(path, func(name string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", name)
		})
		if err == nil {
			return ask(ctx, conn, request{file, wait}, len(c.Members()))
		}
	}
	return report, ErrNoJoin
}

func ask(ctx context.Context, conn net.Conn, asked request, parties int) (report Report, err error) {
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	// The probes that are due at the end of the wait still run, one after another.
	const longestProbe = 30 * time.Second
	_ = conn.SetDeadline(time.Now().Add(asked.Wait + time.Duration(parties)*longestProbe))
	if err = json.NewEncoder(conn).Encode(asked); err == nil {
		err = json.NewDecoder(conn).Decode(&report)
	}
	switch {
	case ctx.Err() != nil:
		return report, ctx.Err()
	case errors.Is(err, os.ErrDeadlineExceeded):
		return report, errors.New("this node's join does not answer: it may be suspended")
	case err != nil:
		return report, errors.New("this node's join ended before the check did: see its output")
	}
	return report, nil
}
