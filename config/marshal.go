package config

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

// Marshal writes a valid ceremony as a commented file, which Parse reads back
// to the same hash. An open ceremony has no file.
func (c Ceremony) Marshal() ([]byte, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if c.OpenSize > 0 {
		return nil, errors.New("an open ceremony has no file")
	}
	c = c.withDefaults()
	var file bytes.Buffer
	if c.From == nil {
		c.writeParameters(&file)
	} else {
		c.writeResharing(&file)
	}
	c.writeMinimum(&file)
	c.writeBootstrap(&file)
	if c.From != nil {
		old, err := embed(c.From)
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(&file, "\n# The key's certificate today. The parties follow it, at the end of this file.\nfrom = '''%s'''\n", old)
	}
	writeParties(&file, "parties", c.Parties, "Only these nodes can take part. `biprime id` prints a node's id. Addresses,\n# such as \"/ip4/192.0.2.1/tcp/4001\", are optional.")
	writeParties(&file, "dealers", c.Dealers, "And these holders, who hand their shares on and get no new one.")
	return file.Bytes(), nil
}

func (c Ceremony) writeResharing(file *bytes.Buffer) {
	fmt.Fprintf(file, `# A biprime resharing: it hands an existing key to the parties below.
# A holder today runs:  biprime join FILE --share SHARE
# A new holder runs:    biprime join FILE
# Copies may differ in addresses, order, comments and spacing, but nothing else.
version = %d
name = %s

# This many of the new holders can use the key, and can also factor the modulus.
threshold = %d
`, reshareVersion, tomlString(c.Name), c.Threshold)
}

func (c Ceremony) writeParameters(file *bytes.Buffer) {
	fmt.Fprintf(file, `# A biprime ceremony. Give every party a copy; each runs: biprime join FILE
# Copies may differ in addresses, order, comments and spacing, but nothing else.
version = %d
name = %s

# The size of the modulus: 512 to 4096, in steps of 256.
bits = %d

# "sieve" is the fast one; "classic" follows the paper's own steps.
protocol = %s

# "modulus" keeps no secret. With "sign" or "decrypt", each party keeps a key share.
purpose = %s
`, fileVersion, tomlString(c.Name), c.Bits, tomlString(c.Protocol), tomlString(c.Purpose))

	if c.Purpose != PurposeModulus {
		file.WriteString("\n# This many parties can use the key, and can also factor the modulus.\n# Left out, it is all who take part.\n")
		writeOptional(file, c.Threshold > 0, "threshold", max(c.Threshold, minSize))
	}
}

func (c Ceremony) writeMinimum(file *bytes.Buffer) {
	minimum := c.MinParties
	if minimum == c.Size() {
		minimum = c.Size()/2 + 1
	}
	fmt.Fprintf(file, `
# This many, a majority, may go on if the rest stay away or cheat. Left out, all must come.
# A cheater can take one honest party out with it. With %d of %d, the most cheaters
# that the ceremony outlasts is %d, and the most that cannot learn the factors is %d
# (for a key, one fewer than the threshold).
`, minimum, c.Size(), (c.Size()-minimum)/2, minimum-1)
	writeOptional(file, c.MinParties < c.Size(), "min_parties", minimum)
}

// writeOptional writes a key that is not set as a commented example.
func writeOptional(file *bytes.Buffer, set bool, key string, n int) {
	if !set {
		file.WriteString("# ")
	}
	fmt.Fprintf(file, "%s = %d\n", key, n)
}

func (c Ceremony) writeBootstrap(file *bytes.Buffer) {
	var addresses []string
	for _, node := range c.Bootstrap {
		for _, addr := range node.Addrs {
			addresses = append(addresses, fmt.Sprintf("%s/p2p/%s", addr, node.ID))
		}
	}
	file.WriteString("\n# Nodes that run `biprime bootstrap`: parties find each other there, and are\n# relayed if they cannot connect directly.\n")
	fmt.Fprintf(file, "bootstrap = %s\n", tomlList(addresses))
}

func writeParties(file *bytes.Buffer, key string, parties []Party, comment string) {
	if len(parties) > 0 {
		file.WriteString("\n# " + comment)
	}
	for _, party := range parties {
		var addresses []string
		for _, addr := range party.Addrs {
			addresses = append(addresses, addr.String())
		}
		fmt.Fprintf(file, "\n[[%s]]\nname = %s\nid = %s\naddresses = %s\n",
			key, tomlString(party.Name), tomlString(party.ID.String()), tomlList(addresses))
	}
}

func tomlList(items []string) string {
	if len(items) == 0 {
		return "[]"
	}
	var list strings.Builder
	for _, item := range items {
		fmt.Fprintf(&list, "  %s,\n", tomlString(item))
	}
	return "[\n" + list.String() + "]"
}

func tomlString(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case unprintable(r):
			fmt.Fprintf(&quoted, `\U%08X`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}
