package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/biprime/biprime/internal/textfile"
)

const (
	fileVersion = 1
	// reshareVersion adds from and dealers. Only a resharing is written in it, so
	// that the first release still reads any other file.
	reshareVersion = 2
	// maxFileSize has room for the largest certificate, in base64 and UTF-16.
	maxFileSize = 12 << 20
)

var (
	ceremonyKeys = []string{"version", "name", "bits", "protocol", "purpose", "threshold", "min_parties", "bootstrap", "parties", "dealers", "from"}
	partyKeys    = []string{"name", "id", "addresses"}
)

// Load reads a ceremony file as Parse does. Its errors name the file.
func Load(path string) (*Ceremony, error) {
	data, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	c, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", textfile.Printable(path), err)
	}
	return c, nil
}

// Parse reads a ceremony file, in UTF-8 or UTF-16 and with any line endings,
// and returns the ceremony valid and normalized. An error gives the line and
// the cause, and is safe to print.
func Parse(data []byte) (*Ceremony, error) {
	if len(data) > maxFileSize {
		return nil, errors.New("larger than 12 MiB: not a ceremony file")
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	root, err := readTOML(text)
	if err != nil {
		return nil, err
	}
	if err := checkVersion(root); err != nil {
		return nil, err
	}
	var c Ceremony
	for _, entry := range root.items {
		if err := c.set(entry); err != nil {
			return nil, err
		}
	}
	if err := c.validate(); err != nil {
		return nil, locate(err, root)
	}
	c = c.Normalized()
	return &c, nil
}

// checkVersion comes first, since a later version may have keys unknown here.
func checkVersion(root *value) error {
	if len(root.items) == 0 {
		return errors.New("the ceremony file is empty: write one with `biprime init`")
	}
	entry := root.get("version")
	if entry == nil {
		return root.items[0].errorf("a ceremony file starts with version = %d", fileVersion)
	}
	version, err := entry.asCount()
	if err == nil && version > reshareVersion {
		return entry.errorf("the file has version %d, and this biprime reads up to version %d: upgrade it", version, reshareVersion)
	}
	if err == nil && version < reshareVersion && root.get("from") != nil {
		return entry.errorf("a resharing has version = %d", reshareVersion)
	}
	if err == nil && version == reshareVersion && root.get("from") == nil {
		return entry.errorf("version %d is a resharing, and the key from, with the old certificate, is missing or inside a section", version)
	}
	return err
}

func (c *Ceremony) set(entry *value) (err error) {
	switch entry.key {
	case "version":
	case "name":
		c.Name, err = entry.asText()
	case "bits":
		c.Bits, err = entry.asCount()
	case "protocol":
		c.Protocol, err = entry.asText()
	case "purpose":
		c.Purpose, err = entry.asText()
	case "threshold":
		c.Threshold, err = entry.asCount()
	case "min_parties":
		c.MinParties, err = entry.asCount()
	case "bootstrap":
		err = entry.eachText(c.AddBootstrap)
	case "parties":
		c.Parties, err = readParties(entry)
	case "dealers":
		c.Dealers, err = readParties(entry)
	case "from":
		c.From, err = readEmbedded(entry)
	default:
		err = unknownKey(entry, ceremonyKeys)
	}
	return err
}

func unknownKey(entry *value, known []string) error {
	return entry.errorf("unknown key %s: the keys here are %s", quote(entry.key), strings.Join(known, ", "))
}

func readParties(list *value) ([]Party, error) {
	notTable := func(item *value) bool { return item.kind != unstable.InlineTable }
	if list.kind != unstable.Array || slices.ContainsFunc(list.items, notTable) {
		return nil, list.errorf("each party needs a section of its own, headed [[%s]]", list.key)
	}
	parties := make([]Party, len(list.items))
	for i, table := range list.items {
		if err := parties[i].read(table); err != nil {
			return nil, err
		}
	}
	return parties, nil
}

func (p *Party) read(table *value) (err error) {
	for _, entry := range table.items {
		switch {
		case slices.Contains(partyKeys, entry.key):
		case slices.Contains(ceremonyKeys, entry.key):
			return entry.errorf("%s is inside a party's section: move it above the first [[parties]]", entry.key)
		default:
			return unknownKey(entry, partyKeys)
		}
	}
	if name := table.get("name"); name != nil {
		if p.Name, err = name.asText(); err != nil {
			return err
		}
	}
	if err := p.readID(table); err != nil {
		return err
	}
	if addresses := table.get("addresses"); addresses != nil {
		return addresses.eachText(p.AddAddress)
	}
	return nil
}

func (p *Party) readID(table *value) error {
	entry := table.get("id")
	if entry == nil {
		return table.errorf("this party has no id")
	}
	text, err := entry.asText()
	if err != nil {
		return err
	}
	info, err := ParsePeer(text)
	if err != nil {
		return entry.errorf("%w", err)
	}
	p.ID, p.Addrs = info.ID, info.Addrs
	return nil
}

// AddAddress adds a multiaddr, which may end in the party's own peer ID.
func (p *Party) AddAddress(text string) error {
	info, err := parseAddress(text)
	if err != nil {
		return err
	}
	if info.ID != "" && info.ID != p.ID {
		return fmt.Errorf("the address ends in peer ID %s, but this party's id is %s", info.ID, p.ID)
	}
	p.Addrs = append(p.Addrs, info.Addrs...)
	return nil
}

// locate adds the line of the key that breaks a rule, or else of its section.
func locate(err *fieldError, root *value) error {
	table := root
	if err.party > 0 {
		var members []*value
		for _, key := range []string{"parties", "dealers"} {
			if list := root.get(key); list != nil {
				members = append(members, list.items...)
			}
		}
		table = members[err.party-1]
	}
	if entry := table.get(err.key); entry != nil {
		return entry.errorf("%w", err)
	}
	if table != root {
		return table.errorf("%w", err)
	}
	return fmt.Errorf("key %s is missing: %w", err.key, err)
}
