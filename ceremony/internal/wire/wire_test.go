package wire

import (
	"bytes"
	"testing"
)

func FuzzFrame(f *testing.F) {
	f.Add(AppendFrame(nil, Status, []byte("status")))
	f.Add([]byte{Hello, 0xff, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, data []byte) {
		kind, payload, err := ReadFrame(bytes.NewReader(data), 16)
		if err == nil && (len(payload) > 16 || !bytes.HasPrefix(data, AppendFrame(nil, kind, payload))) {
			t.Errorf("read %d, %x", kind, payload)
		}
	})
}
