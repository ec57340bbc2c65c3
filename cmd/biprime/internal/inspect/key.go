package inspect

import (
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"github.com/biprime/biprime/authority"
	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/threshold"
)

// Share describes a share that was opened from file. If c is not nil, the share
// must belong to that verified certificate.
func Share(file []byte, share *threshold.Share, c *cert.Certificate) (*Report, error) {
	info := share.Info()
	r := &Report{Kind: "share", Title: "a secret share of a key", Secret: true, Facts: Facts{
		Version: info.Version, Ceremony: info.Ceremony, Fingerprint: info.Fingerprint, Bits: info.Bits, Purpose: info.Purpose,
		Holder: info.Holder, Parties: info.Parties, Threshold: info.Threshold,
		Generation: info.Generation, Certificate: fmt.Sprintf("%x", info.Certificate), Lock: lockOf(file),
	}}
	if c == nil {
		r.Notes = []string{"Its ceremony may never have finished. To test a backup, give --cert."}
		return r, nil
	}
	if err := share.Check(c); err != nil {
		return nil, err
	}
	holder := c.Parties[info.Holder-1]
	r.PeerID = holder.ID.String()
	if info.Version == 1 {
		r.Checked, r.Notes = "digest", []string{
			fmt.Sprintf("It is undamaged, and names this certificate's digest as the share of %q.", holder.Name),
			"Only digests were compared: version 1 has no verification keys to test the secret against.",
		}
	} else {
		r.Checked, r.Notes = "verification-key", []string{
			fmt.Sprintf("It belongs to this certificate: its secret gives the verification key of %q.", holder.Name),
		}
	}
	return r, nil
}

func lockOf(file []byte) string {
	lock := "recipients"
	share, err := threshold.ParseShare(file, threshold.Unlock{Passphrase: func() (string, error) {
		lock = "passphrase"
		return "", threshold.ErrLocked
	}})
	if err == nil {
		share.Wipe()
		return "none"
	}
	return lock
}

func ofShareFile(file []byte) (*Report, error) {
	share, err := threshold.ParseShare(file, threshold.Unlock{})
	if errors.Is(err, threshold.ErrLocked) {
		return &Report{
			Kind: "encrypted", Title: "a file encrypted with age, as shares are", Secret: true, Facts: Facts{Lock: lockOf(file)},
			Notes: []string{"It was not opened. To look inside, give --cert, --passphrase-file or --identity."},
		}, nil
	}
	if err != nil {
		return nil, err
	}
	defer share.Wipe()
	return Share(file, share, nil)
}

func ofPartials(file []byte) (*Report, error) {
	partials, err := threshold.ParsePartials(file)
	if err != nil {
		return nil, err
	}
	r := &Report{Kind: "partials", Title: "a partial", Notes: []string{"Only 'biprime combine' checks a partial."}}
	if len(partials) > 1 {
		r.Title = fmt.Sprintf("a file of %d partials", len(partials))
	}
	for _, partial := range partials {
		info, purpose := partial.Info(), "sign"
		if info.Padding != threshold.PKCS1v15 && info.Padding != threshold.PSS {
			purpose, r.Secret = "decrypt", true
		}
		r.Partials = append(r.Partials, Facts{
			Version: info.Version, Fingerprint: info.Fingerprint, Purpose: purpose, Holder: info.Holder,
			Generation: info.Generation, Certificate: fmt.Sprintf("%x", info.Certificate), Padding: string(info.Padding),
			Hash: strings.ToLower(strings.ReplaceAll(info.Hash.String(), "-", "")), Input: fmt.Sprintf("%x", info.Digest),
		})
	}
	if r.Secret {
		r.Notes = append(r.Notes, "Whoever has enough partials of a decryption can read the plaintext.")
	}
	return r, nil
}

func ofRequest(file []byte) (*Report, error) {
	request, err := authority.ParseRequest(file)
	if err != nil {
		return nil, err
	}
	summary := request.Summary()
	return &Report{
		Kind: "request", Title: "a request to sign " + summary.Title(),
		Facts: Facts{Fingerprint: request.Fingerprint()}, X509: []authority.Summary{summary},
	}, nil
}

func ofX509(summaries []authority.Summary) *Report {
	r := &Report{Kind: "x509", Title: summaries[0].Title(), X509: summaries, Notes: []string{"No signature was checked."}}
	if len(summaries) > 1 {
		r.Title = fmt.Sprintf("a file of %d X.509 certificates", len(summaries))
	}
	return r
}

// ofPublicKey returns nil unless the file is an RSA public key in PEM or DER.
func ofPublicKey(file []byte, text armor.Text) *Report {
	const label armor.Type = "PUBLIC KEY"
	if blocks := text.Blocks(label); len(blocks) == 1 {
		file, _ = label.Decode(blocks[0])
	}
	parsed, _ := x509.ParsePKIXPublicKey(file)
	key, isRSA := parsed.(*rsa.PublicKey)
	if !isRSA {
		return nil
	}
	return &Report{Kind: "public-key", Title: "an RSA public key", Facts: Facts{
		Fingerprint: (&cert.Certificate{Modulus: key.N}).Fingerprint(), Bits: key.N.BitLen(),
	}}
}
