package authority

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/biprime/biprime/internal/textfile"
)

// An attribute is one kind of part of a distinguished name.
type attribute struct {
	name    string
	oid     asn1.ObjectIdentifier
	tag     int // of its string type
	longest int // in characters (RFC 5280, appendix A)
}

var attributes = []attribute{
	{"CN", asn1.ObjectIdentifier{2, 5, 4, 3}, asn1.TagUTF8String, 64},
	{"O", asn1.ObjectIdentifier{2, 5, 4, 10}, asn1.TagUTF8String, 64},
	{"OU", asn1.ObjectIdentifier{2, 5, 4, 11}, asn1.TagUTF8String, 64},
	{"C", asn1.ObjectIdentifier{2, 5, 4, 6}, asn1.TagPrintableString, 2},
	{"ST", asn1.ObjectIdentifier{2, 5, 4, 8}, asn1.TagUTF8String, 128},
	{"L", asn1.ObjectIdentifier{2, 5, 4, 7}, asn1.TagUTF8String, 128},
	{"street", asn1.ObjectIdentifier{2, 5, 4, 9}, asn1.TagUTF8String, 128},
	{"postalCode", asn1.ObjectIdentifier{2, 5, 4, 17}, asn1.TagUTF8String, 40},
	{"serialNumber", asn1.ObjectIdentifier{2, 5, 4, 5}, asn1.TagPrintableString, 64},
	{"DC", asn1.ObjectIdentifier{0, 9, 2342, 19200300, 100, 1, 25}, asn1.TagIA5String, 63},
	{"UID", asn1.ObjectIdentifier{0, 9, 2342, 19200300, 100, 1, 1}, asn1.TagUTF8String, 256},
	{"emailAddress", asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 1}, asn1.TagIA5String, 255},
}

var (
	escapeSequence  = regexp.MustCompile(`\\([0-9A-Fa-f]{2}|.)`)
	printableString = regexp.MustCompile(`^[A-Za-z0-9 '()+,./:=?-]*$`)
	countryCode     = regexp.MustCompile(`^[A-Z]{2}$`)
	nameEscapes     = strings.NewReplacer(`\`, `\\`, ",", `\,`, "+", `\+`)
)

// parseName encodes a name with one attribute in each part. RFC 4514 writes the
// parts last to first, and OpenSSL's slashes first to last.
func parseName(text string) ([]byte, error) {
	var parts []string
	if rest, slashes := strings.CutPrefix(strings.TrimSpace(text), "/"); slashes {
		parts = splitUnescaped(strings.TrimSuffix(rest, "/"), '/')
	} else {
		parts = splitUnescaped(rest, ',')
		slices.Reverse(parts)
	}
	var name pkix.RDNSequence
	for _, part := range parts {
		key, value, found := strings.Cut(part, "=")
		if !found {
			return nil, errors.New(`write it as in "CN=Example Root,O=Example", and a comma within a value as \,`)
		}
		parsed, err := parseAttribute(strings.TrimSpace(key), unescape(strings.TrimSpace(value)))
		if err != nil {
			return nil, err
		}
		name = append(name, pkix.RelativeDistinguishedNameSET{parsed})
	}
	return asn1.Marshal(name)
}

func parseAttribute(key, value string) (parsed pkix.AttributeTypeAndValue, err error) {
	i := slices.IndexFunc(attributes, func(a attribute) bool { return strings.EqualFold(a.name, key) })
	if i < 0 {
		var known []string
		for _, a := range attributes {
			known = append(known, a.name)
		}
		return parsed, fmt.Errorf("%q is not one of %s", key, strings.Join(known, ", "))
	}
	switch a := attributes[i]; {
	case a.name == "C" && !countryCode.MatchString(value):
		return parsed, errors.New("the country, C, is two capital letters, such as CH")
	case value == "" || utf8.RuneCountInString(value) > a.longest:
		return parsed, fmt.Errorf("%s takes 1 to %d characters", a.name, a.longest)
	case textfile.Printable(value) != value,
		a.tag == asn1.TagIA5String && !isVisibleASCII(value),
		a.tag == asn1.TagPrintableString && !printableString.MatchString(value):
		return parsed, fmt.Errorf("%s has a character that it cannot hold", a.name)
	default:
		return pkix.AttributeTypeAndValue{Type: a.oid, Value: asn1.RawValue{Tag: a.tag, Bytes: []byte(value)}}, nil
	}
}

func splitUnescaped(text string, separator byte) (parts []string) {
	start := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case separator:
			parts, start = append(parts, text[start:i]), i+1
		}
	}
	return append(parts, text[start:])
}

// unescape also composes accents: verifiers compare names byte by byte.
func unescape(value string) string {
	return norm.NFC.String(escapeSequence.ReplaceAllStringFunc(value, func(sequence string) string {
		if octet, err := hex.DecodeString(sequence[1:]); err == nil {
			return string(octet)
		}
		return sequence[1:]
	}))
}

// showName writes every attribute of an encoded name, in the order of RFC 4514.
// pkix.Name would keep only the last of two common names.
func showName(encoded []byte) string {
	var name pkix.RDNSequence
	if _, err := asn1.Unmarshal(encoded, &name); err != nil || !isPlainName(encoded) {
		return fmt.Sprintf("#%x", encoded)
	}
	var parts []string
	for _, set := range slices.Backward(name) {
		var values []string
		for _, value := range set {
			text, isText := value.Value.(string)
			if !isText {
				return fmt.Sprintf("#%x", encoded)
			}
			key := value.Type.String()
			if i := slices.IndexFunc(attributes, func(a attribute) bool { return a.oid.Equal(value.Type) }); i >= 0 {
				key = attributes[i].name
			}
			values = append(values, key+"="+nameEscapes.Replace(text))
		}
		parts = append(parts, strings.Join(values, "+"))
	}
	return textfile.Printable(strings.Join(parts, ","))
}
