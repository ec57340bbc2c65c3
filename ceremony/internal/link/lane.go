package link

import (
	"context"
	"io"
	"time"
)

// Stream returns the stream to a member on lane. When ctx is done its reads and
// writes fail, but the member sees no error until the session closes.
func (s *Session) Stream(ctx context.Context, lane, member int) (io.ReadWriter, error) {
	m := s.members[member]
	slot := &m.streams[lane]
	select {
	case <-slot.ready:
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-s.Done():
		return nil, s.Err()
	}
	usable, end := context.WithCancel(s.ctx)
	stop := context.AfterFunc(ctx, end)
	context.AfterFunc(usable, func() { stop(); slot.abandon() })
	l := &laneStream{ctx: ctx, usable: usable, session: s, member: m, reader: heardReader{slot.stream, m}, writer: slot.stream}
	if slot.ahead != nil {
		l.reader = slot.ahead
	}
	return l, nil
}

// abandon ends the calls on a lane, and tells the member nothing.
func (s *slot) abandon() {
	_ = s.stream.SetWriteDeadline(time.Now())
	if s.ahead != nil {
		s.ahead.abandon()
	} else {
		_ = s.stream.SetReadDeadline(time.Now())
	}
}

type laneStream struct {
	ctx     context.Context // the caller's
	usable  context.Context // ends with that, or with the session
	session *Session
	member  *member
	reader  io.Reader
	writer  io.Writer
}

func (l *laneStream) Read(p []byte) (int, error) { return l.do(l.reader.Read, p) }

func (l *laneStream) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		n, err = l.do(l.writePiece, p[written:])
		written += n
	}
	return written, err
}

// writePiece writes as much of p as the pacer allows.
func (l *laneStream) writePiece(p []byte) (int, error) {
	most, err := l.member.pacer.await(l.usable)
	if err != nil {
		return 0, err
	}
	n, err := l.writer.Write(p[:min(len(p), most)])
	l.member.pacer.wrote(n)
	l.session.transport.sent.Add(int64(n))
	return n, err
}

func (l *laneStream) do(transfer func([]byte) (int, error), p []byte) (int, error) {
	if err := l.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := transfer(p)
	l.session.activity.Add(int64(n))
	switch {
	case err == nil:
		return n, nil
	case l.ctx.Err() != nil:
		return n, l.ctx.Err()
	default:
		l.session.lose(l.member, err)
		return n, l.session.Err()
	}
}
