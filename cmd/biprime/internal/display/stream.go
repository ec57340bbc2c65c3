package display

import (
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/biprime/biprime/internal/textfile"
)

// A Stream is standard error, and the format of its lines.
type Stream struct {
	Out  io.Writer
	JSON bool
}

var levelPrefixes = map[string]string{"warn": "warning: ", "error": "biprime: "}

// Tell prints one line. The level is info, warn or error.
func (s Stream) Tell(level, text string) {
	text = textfile.Printable(text)
	if s.JSON {
		logRecord{Level: level, Logger: "biprime", Message: text}.write(s.Out)
		return
	}
	fmt.Fprintln(s.Out, levelPrefixes[level]+text)
}

// A logRecord has the keys of go-log's JSON, so that one parser reads both.
type logRecord struct {
	Level   string `json:"level"`
	Time    string `json:"ts"`
	Logger  string `json:"logger"`
	Message string `json:"msg"`
	Phase   string `json:"phase,omitempty"`
}

func (r logRecord) write(w io.Writer) {
	r.Time = time.Now().Format("2006-01-02T15:04:05.000Z0700")
	_ = json.NewEncoder(w).Encode(r)
}
