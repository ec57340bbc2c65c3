package main

import (
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"math/big"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biprime/biprime/cert"
	"github.com/biprime/biprime/config"
)

var exporters = map[string]func(*cert.Certificate) ([]byte, error){
	"pem": exportPEM,
	"der": exportDER,
	"jwk": exportJWK,
	"hex": func(c *cert.Certificate) ([]byte, error) { return fmt.Appendf(nil, "%x\n", c.Modulus), nil },
	"dec": func(c *cert.Certificate) ([]byte, error) { return fmt.Appendf(nil, "%d\n", c.Modulus), nil },
}

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export CERT",
		Short: "Print a certificate's modulus or public key",
		Long: `Verify a certificate as 'biprime verify' does, then print its modulus (hex, dec),
or the RSA public key with the exponent 65537 (pem, der, jwk).
CERT may be '-' for standard input.`,
		Example: "  biprime export certificate.json --format pem --out public.pem",
		Args:    oneFile("the certificate"),
	}
	format := cmd.Flags().String("format", "pem", "pem, der, jwk, hex or dec")
	result, expected := addResultFlag(cmd), addCeremonyFlag(cmd)
	ownVariable(cmd, "ceremony")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		chosen := strings.ToLower(*format)
		export := exporters[chosen]
		if export == nil {
			return usageError(fmt.Errorf("--format must be pem, der, jwk, hex or dec, not %q", *format))
		}
		if err := result.check(); err != nil {
			return err
		}
		certificate, err := readVerified(cmd, args[0])
		if err != nil {
			return err
		}
		if _, err := expected.review(certificate, args[0]); err != nil {
			return err
		}
		data, err := export(certificate)
		if err != nil {
			return err
		}
		if implied := formatOfName(result.path); implied != "" && implied != chosen {
			tell(cmd, "warn", "%s will hold %s, despite its name; for %s, give --format %s",
				result.path, strings.ToUpper(chosen), strings.ToUpper(implied), implied)
		}
		return result.write(data, 0o644)
	}
	return cmd
}

// formatOfName returns the format that a file's extension promises, if any.
func formatOfName(path string) string {
	switch extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")); {
	case extension == "json":
		return "jwk"
	case exporters[extension] != nil:
		return extension
	}
	return ""
}

func exportDER(c *cert.Certificate) ([]byte, error) {
	return x509.MarshalPKIXPublicKey(c.PublicKey())
}

func exportPEM(c *cert.Certificate) ([]byte, error) {
	der, err := exportDER(c)
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}), err
}

// exportJWK follows RFC 7517, and RFC 7518, section 6.3.1.
func exportJWK(c *cert.Certificate) ([]byte, error) {
	key := c.PublicKey()
	jwk := struct {
		Type      string `json:"kty"`
		ID        string `json:"kid"`
		Use       string `json:"use,omitempty"`
		Algorithm string `json:"alg,omitempty"`
		N         string `json:"n"`
		E         string `json:"e"`
	}{
		Type: "RSA",
		ID:   c.Fingerprint(),
		N:    base64.RawURLEncoding.EncodeToString(key.N.Bytes()),
		E:    base64.RawURLEncoding.EncodeToString(big.NewInt(int64(key.E)).Bytes()),
	}
	switch c.Ceremony.Purpose {
	case config.PurposeSign:
		jwk.Use = "sig"
	case config.PurposeDecrypt:
		jwk.Use, jwk.Algorithm = "enc", "RSA-OAEP-256"
	}
	var text bytes.Buffer
	err := printJSON(&text, jwk)
	return text.Bytes(), err
}
