package authority

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/mail"
	"net/url"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
	"golang.org/x/net/idna"
)

// The prefixes of alternative names, as OpenSSL writes them.
const (
	prefixDNS   = "DNS:"
	prefixIP    = "IP:"
	prefixEmail = "email:"
	prefixURI   = "URI:"
	prefixOther = "other:" // a kind that is only ever shown, in hexadecimal
)

var hostNames = idna.New(idna.MapForLookup(), idna.VerifyDNSLength(true), idna.BidiRule())

func addAlternativeNames(c *x509.Certificate, names []string) error {
	for _, name := range names {
		if err := addAlternativeName(c, strings.TrimSpace(name)); err != nil {
			return fmt.Errorf("the name %q %w", name, err)
		}
	}
	return nil
}

func addAlternativeName(c *x509.Certificate, name string) error {
	switch prefix, value := splitPrefix(name); prefix {
	case prefixIP:
		address := net.ParseIP(value)
		if address == nil {
			return errors.New("is not an IP address")
		}
		c.IPAddresses = append(c.IPAddresses, address)
	case prefixEmail:
		if parsed, err := mail.ParseAddress(value); err != nil || parsed.Address != value || !isVisibleASCII(value) {
			return errors.New("is not an e-mail address in ASCII")
		}
		c.EmailAddresses = append(c.EmailAddresses, value)
	case prefixURI:
		parsed, err := url.Parse(value)
		if err != nil || !parsed.IsAbs() || !isVisibleASCII(value) {
			return errors.New("is not an absolute URI in ASCII")
		}
		c.URIs = append(c.URIs, parsed)
	default:
		domain, _ := strings.CutPrefix(value, "*.")
		host, err := hostNames.ToASCII(strings.TrimSuffix(domain, "."))
		if err != nil {
			return errors.New("is not a host name, an IP address, an e-mail address or a URI")
		}
		c.DNSNames = append(c.DNSNames, strings.TrimSuffix(value, domain)+host)
	}
	return nil
}

// splitPrefix tells the kind of a name without a prefix by its form.
func splitPrefix(name string) (prefix, value string) {
	for _, prefix := range []string{prefixDNS, prefixIP, prefixEmail, prefixURI} {
		if len(name) >= len(prefix) && strings.EqualFold(name[:len(prefix)], prefix) {
			return prefix, name[len(prefix):]
		}
	}
	switch {
	case net.ParseIP(name) != nil:
		return prefixIP, name
	case strings.Contains(name, "://"):
		return prefixURI, name
	case strings.Contains(name, "@"):
		return prefixEmail, name
	}
	return prefixDNS, name
}

// showAlternativeNames lists every name in the extension. crypto/x509 passes
// over kinds that others honour, such as a Windows logon name.
func showAlternativeNames(extension cryptobyte.String) (names []string) {
	var list, value cryptobyte.String
	if rest := extension; !rest.ReadASN1(&list, asn1.SEQUENCE) || !rest.Empty() {
		return []string{fmt.Sprintf("%s%x", prefixOther, []byte(extension))}
	}
	for !list.Empty() {
		var tag asn1.Tag
		rest := list
		if !list.ReadAnyASN1(&value, &tag) {
			return append(names, fmt.Sprintf("%s%x", prefixOther, []byte(rest)))
		}
		switch tag ^ asn1.Tag(0).ContextSpecific() {
		case 1:
			names = append(names, prefixEmail+string(value))
		case 2:
			names = append(names, prefixDNS+string(value))
		case 6:
			names = append(names, prefixURI+string(value))
		case 7:
			names = append(names, prefixIP+net.IP(value).String())
		default:
			names = append(names, fmt.Sprintf("%s%x", prefixOther, []byte(rest[:len(rest)-len(list)])))
		}
	}
	return names
}

func isVisibleASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}
