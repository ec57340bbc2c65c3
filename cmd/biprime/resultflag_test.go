package main

import (
	"testing"
)

func TestOnlyTextGoesToATerminal(t *testing.T) {
	for text, want := range map[string]bool{"grün\r\n\tok\n": true, "": true, "\x1b[2J": false, "a\rb": false, "\x30\x82": false} {
		if isPlainText([]byte(text)) != want {
			t.Errorf("isPlainText(%q) is not %v", text, want)
		}
	}
}
