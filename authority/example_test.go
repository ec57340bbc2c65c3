package authority_test

import (
	"fmt"
	"log"

	"github.com/biprime/biprime/authority"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/threshold"
)

const samples = "../threshold/testdata/v1/sign/"

// Three of five holders sign a root certificate. Real holders stay apart, and
// exchange Request.Marshal and Partial.Marshal.
func Example() {
	key, err := cert.Load(samples + "certificate.json")
	check(err)
	check(key.Verify())
	request, err := authority.Authority{Key: key}.Root(authority.Profile{Subject: "CN=Example Root"})
	check(err)
	fmt.Println("Signing", request.Summary().Title(), "named", request.Summary().Subject)

	var partials []*threshold.Partial
	for _, file := range []string{"share-1", "share-3", "share-4"} {
		share, err := threshold.LoadShare(samples+file, threshold.Unlock{})
		check(err)
		partial, err := request.Sign(share)
		share.Wipe()
		check(err)
		partials = append(partials, partial)
	}

	result, err := request.Combine(key, partials)
	check(err)
	roots, err := authority.ParseCertificates(result.Output)
	check(err)
	fmt.Println("valid:", roots[0].CheckSignatureFrom(roots[0]) == nil)
	// Output:
	// Signing an X.509 certificate for a CA named CN=Example Root
	// valid: true
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
