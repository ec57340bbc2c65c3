package authority

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"slices"
	"strings"
)

var (
	oidSubjectKeyID     = asn1.ObjectIdentifier{2, 5, 29, 14}
	oidKeyUsage         = asn1.ObjectIdentifier{2, 5, 29, 15}
	oidAlternativeNames = asn1.ObjectIdentifier{2, 5, 29, 17}
	oidBasicConstraints = asn1.ObjectIdentifier{2, 5, 29, 19}
	oidCRLNumber        = asn1.ObjectIdentifier{2, 5, 29, 20}
	oidReason           = asn1.ObjectIdentifier{2, 5, 29, 21}
	oidNameConstraints  = asn1.ObjectIdentifier{2, 5, 29, 30}
	oidCRLLocations     = asn1.ObjectIdentifier{2, 5, 29, 31}
	oidPolicies         = asn1.ObjectIdentifier{2, 5, 29, 32}
	oidAuthorityKeyID   = asn1.ObjectIdentifier{2, 5, 29, 35}
	oidExtendedKeyUsage = asn1.ObjectIdentifier{2, 5, 29, 37}
	oidAuthorityInfo    = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 1}
	oidExtensionRequest = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 14}
)

var extensionNames = map[string]string{
	oidSubjectKeyID.String():     "subjectKeyIdentifier",
	oidKeyUsage.String():         "keyUsage",
	oidBasicConstraints.String(): "basicConstraints",
	oidNameConstraints.String():  "nameConstraints",
	oidCRLLocations.String():     "cRLDistributionPoints",
	oidAuthorityKeyID.String():   "authorityKeyIdentifier",
	oidAuthorityInfo.String():    "authorityInfoAccess",
	oidPolicies.String():         "certificatePolicies",
	oidExtendedKeyUsage.String(): "extendedKeyUsage",
}

// caExtensions are what a CSR asks for on behalf of a CA.
var caExtensions = []pkix.Extension{
	{Id: oidBasicConstraints, Critical: true, Value: []byte{0x30, 3, 0x01, 1, 0xff}}, // cA TRUE
	{Id: oidKeyUsage, Critical: true, Value: []byte{0x03, 2, 1, 0b1000_0110}},        // digitalSignature, keyCertSign, cRLSign
}

func withoutExtensions(extensions []pkix.Extension, unwanted ...asn1.ObjectIdentifier) []pkix.Extension {
	return slices.DeleteFunc(slices.Clone(extensions), func(e pkix.Extension) bool {
		return slices.ContainsFunc(unwanted, e.Id.Equal)
	})
}

// showExtension gives the whole of an extension: in hexadecimal, if need be.
func showExtension(e pkix.Extension) string {
	name := e.Id.String()
	if known := extensionNames[name]; known != "" {
		name = known
	}
	switch {
	case e.Id.Equal(oidAlternativeNames):
		return "subjectAltName " + strings.Join(showAlternativeNames(e.Value), ", ")
	case asksForCA(e):
		name += " CA:TRUE"
	}
	if e.Critical {
		name += " (critical)"
	}
	return fmt.Sprintf("%s %x", name, e.Value)
}

func asksForCA(e pkix.Extension) bool {
	var constraints struct {
		CA bool `asn1:"optional"`
	}
	_, err := asn1.Unmarshal(e.Value, &constraints)
	return e.Id.Equal(oidBasicConstraints) && err == nil && constraints.CA
}
