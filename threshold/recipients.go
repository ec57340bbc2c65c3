package threshold

import (
	"errors"
	"fmt"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"filippo.io/age/plugin"
	"filippo.io/age/tag"
	"golang.org/x/crypto/ssh"

	"github.com/biprime/biprime/internal/textfile"
)

var (
	errNotRecipient = errors.New("is not an age public key (age1…) or an SSH one, or is mistyped")
	errNoPlugins    = errors.New("is for an age plugin, and Plugins is not set")
)

// parseRecipients never quotes its input, which may be a secret by mistake.
func parseRecipients(texts []string, plugins *plugin.ClientUI) ([]age.Recipient, error) {
	var recipients []age.Recipient
	for i, text := range texts {
		lines := keyLines([]byte(text))
		if len(lines) == 0 {
			return nil, fmt.Errorf("recipient %d %w", i+1, errNotRecipient)
		}
		for _, line := range lines {
			recipient, err := parseRecipient(line, plugins)
			if err != nil {
				return nil, fmt.Errorf("recipient %d %w", i+1, err)
			}
			recipients = append(recipients, recipient)
		}
	}
	return recipients, nil
}

func parseRecipient(line string, plugins *plugin.ClientUI) (age.Recipient, error) {
	if key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(line)); err == nil {
		recipient, err := agessh.ParseRecipient(line)
		if err != nil {
			return nil, fmt.Errorf("is an SSH key (%s) that age cannot encrypt to; it takes ssh-ed25519, and ssh-rsa from 2048 bits", key.Type())
		}
		return recipient, nil
	}
	if upper := strings.ToUpper(line); strings.Contains(upper, "AGE-SECRET-KEY-") ||
		strings.HasPrefix(upper, "AGE-PLUGIN-") || strings.Contains(upper, "PRIVATE KEY") {
		return nil, errors.New("is a secret key; give its public key, which starts with age1 or ssh-")
	}
	if native, err := age.ParseRecipients(strings.NewReader(line)); err == nil {
		return native[0], nil
	}
	if tagged, err := tag.ParseRecipient(line); err == nil {
		return tagged, nil
	}
	external, err := plugin.NewRecipient(line, plugins)
	switch {
	case err != nil:
		return nil, errNotRecipient
	case plugins == nil:
		return nil, errNoPlugins
	}
	return external, nil
}

// keyLines returns the lines of a key file, less comments and blank space.
func keyLines(file []byte) []string {
	text := textfile.Normalize(file)
	defer clear(text)
	var lines []string
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			lines = append(lines, line)
		}
	}
	return lines
}

func explainPlugin(err error) error {
	if missing, ok := errors.AsType[*plugin.NotFoundError](err); ok {
		return fmt.Errorf("the program age-plugin-%s is not on the PATH; install it", missing.Name)
	}
	return err
}
