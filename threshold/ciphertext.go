package threshold

import (
	"bytes"
	"crypto"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"

	"github.com/biprime/biprime/internal/armor"
	"github.com/biprime/biprime/internal/textfile"
)

// maxCiphertextFile leaves room for a letter around an armored ciphertext.
const maxCiphertextFile = 64 << 10

var (
	armorLine = regexp.MustCompile(`-----\s*(BEGIN|END)[^-]*-----`)
	// armorExtras are the "Name: value" headers of RFC 1421, and OpenPGP's checksum.
	armorExtras = regexp.MustCompile(`(?m)^[> \t]*([A-Za-z][\w-]*: .*|=[\w+/]{4}[ \t]*)$`)

	hexPunctuation = strings.NewReplacer("0x", "", "0X", "", `\x`, "", ":", "", "-", "", ",", "")
	urlAlphabet    = strings.NewReplacer("-", "+", "_", "/", `\/`, "/")
)

// decodeCiphertext returns the ciphertext in a file: binary, or as base64 or
// hexadecimal text, bare or armored. The key fixes its length, and the three
// differ in length, so no file can be read in two ways.
func (k key) decodeCiphertext(file []byte) ([]byte, error) {
	size := k.size()
	if len(file) > maxCiphertextFile {
		return nil, fmt.Errorf("not an RSA ciphertext: %w", textfile.TooLarge(maxCiphertextFile))
	}
	if len(file) == size {
		return file, nil
	}
	text, err := withoutArmor(string(textfile.Normalize(file)))
	if err != nil {
		return nil, err
	}
	digits := strings.Trim(string(armor.Squeeze([]byte(text))), `"'`)
	fromHex, hexErr := hex.DecodeString(hexPunctuation.Replace(digits))
	fromBase64, base64Err := base64.RawStdEncoding.DecodeString(urlAlphabet.Replace(digits))
	has := fmt.Sprintf("this has %d, and is not base64 or hexadecimal text either", len(file))
	switch {
	case hexErr == nil && len(fromHex) == size:
		return fromHex, nil
	case base64Err == nil && len(fromBase64) == size:
		return fromBase64, nil
	case digits == "":
		has = "this is empty"
	case hexErr == nil:
		has = fmt.Sprintf("this hexadecimal text holds %d", len(fromHex))
	case errors.Is(hexErr, hex.ErrLength):
		has = "this hexadecimal text has an odd number of digits"
	case base64Err == nil:
		has = fmt.Sprintf("this base64 text holds %d", len(fromBase64))
	case len(file) > size && (string(file[size:]) == "\n" || string(file[size:]) == "\r\n"):
		return bytes.Clone(file[:size]), nil // binary, with the line end that a print adds
	}
	return nil, fmt.Errorf("a ciphertext for this key is %d bytes of binary, but %s", size, has)
}

// withoutArmor returns what lies between a BEGIN and an END line of any type,
// or all of a text that has neither.
func withoutArmor(text string) (string, error) {
	switch parts := armorLine.Split(text, -1); len(parts) {
	case 1:
		return text, nil
	case 2:
		return "", errors.New("the ciphertext is cut off: it lacks its BEGIN or END line")
	case 3:
		return armorExtras.ReplaceAllString(parts[1], ""), nil
	}
	return "", errors.New("it holds several armored blocks; keep each ciphertext in a file of its own")
}

func (k key) checkCiphertext(ciphertext []byte) error {
	switch {
	case k.size() < oaepOverhead:
		return tooSmall(k.size(), "OAEP", crypto.SHA256)
	case len(ciphertext) != k.size():
		return fmt.Errorf("a ciphertext for this key is %d bytes, not %d", k.size(), len(ciphertext))
	case !k.IsUnit(new(big.Int).SetBytes(ciphertext)):
		return errors.New("the ciphertext is out of range: it was not made with this key")
	}
	return nil
}
