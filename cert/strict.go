package cert

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
)

// maxListLength bounds memory before anything is decoded; no list is longer
// than that of the parties.
const maxListLength = maxParties

// A place is where a document stands in a chain. One that stands alone is first.
type place string

const (
	placeFirst  place = "first"
	placeMiddle place = "middle"
	placeLast   place = "last"
)

// decodeDocument accepts only JSON that every parser reads alike. On its own,
// encoding/json ignores the case of keys, lets the last duplicate win, and
// takes null or nothing for zero: one file could show two different moduli.
func decodeDocument(text []byte, at place) (*document, error) {
	version, chained, err := checkFormat(text)
	if err != nil {
		return nil, err
	}
	if version == 1 || (at == placeLast && !chained) {
		at = placeFirst
	}
	tokens := shapeChecker{json.NewDecoder(bytes.NewReader(text)), version, at}
	tokens.UseNumber()
	if err := tokens.checkValue(reflect.TypeFor[document](), ""); err != nil {
		return nil, err
	}
	doc := new(document)
	return doc, json.Unmarshal(text, doc)
}

// checkFormat tells a broken, foreign or newer file from a faulty certificate.
func checkFormat(text []byte) (version int, chained bool, err error) {
	text = bytes.TrimRight(text, " \t\n") // an editor may end a truncated line
	start := bytes.TrimSpace(text)
	if len(start) == 0 {
		return 0, false, errors.New("not a certificate: it is empty")
	}
	if start[0] != '{' {
		return 0, false, errors.New("not a certificate: it is not a JSON object")
	}
	var head struct {
		Format   string          `json:"format"`
		Previous json.RawMessage `json:"previous"`
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	err = decoder.Decode(&head)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return 0, false, fmt.Errorf("line %d is not valid JSON: %w", lineAt(text, syntax.Offset-1), err)
	}
	if _, wrongType := errors.AsType[*json.UnmarshalTypeError](err); err != nil && !wrongType {
		return 0, false, errors.New("truncated: the JSON stops before its end")
	}
	version, _ = strconv.Atoi(strings.TrimPrefix(head.Format, formatFamily))
	switch end := decoder.InputOffset(); {
	case !strings.HasPrefix(head.Format, formatFamily):
		return 0, false, fmt.Errorf(`not a certificate: it lacks "format": %q`, formatOf(newestVersion))
	case version < 1 || version > newestVersion || head.Format != formatOf(version):
		return 0, false, fmt.Errorf("the format is %.40q, but this version of biprime reads up to %q; try a newer one",
			head.Format, formatOf(newestVersion))
	case end < int64(len(text)):
		return 0, false, fmt.Errorf("there is more after the certificate's end on line %d", lineAt(text, end))
	}
	return version, head.Previous != nil, nil
}

func lineAt(text []byte, offset int64) int {
	return 1 + bytes.Count(text[:max(offset, 0)], []byte("\n"))
}

// shapeChecker reads the tokens of a document of one version and place.
type shapeChecker struct {
	*json.Decoder
	version int
	place   place
}

// checkValue consumes one value, which must have exactly the shape of want.
func (tokens shapeChecker) checkValue(want reflect.Type, path string) error {
	if want == reflect.TypeFor[json.RawMessage]() { // a document, checked in its turn
		return tokens.Decode(new(json.RawMessage))
	}
	token, err := tokens.Token()
	if err != nil {
		return err
	}
	if want.Kind() == reflect.Pointer {
		want = want.Elem()
	}
	switch want.Kind() {
	case reflect.Struct:
		if token == json.Delim('{') {
			return tokens.checkObject(want, path)
		}
		return fmt.Errorf("%s must be an object", path)
	case reflect.Slice:
		if token == json.Delim('[') {
			return tokens.checkList(want.Elem(), path)
		}
		return fmt.Errorf("%s must be a list", path)
	case reflect.Int:
		number, _ := token.(json.Number)
		if _, err := strconv.ParseUint(string(number), 10, 16); err != nil {
			return fmt.Errorf("%s must be a small whole number", path)
		}
	default:
		if reflect.TypeOf(token) != want {
			return fmt.Errorf("%s must be a %s", path, want.Kind())
		}
	}
	return nil
}

func (tokens shapeChecker) checkObject(want reflect.Type, path string) error {
	if path != "" {
		path += "."
	}
	types, seen := map[string]reflect.Type{}, map[string]bool{}
	var keys []string
	for field := range want.Fields() {
		since, _ := strconv.Atoi(field.Tag.Get("since"))
		if in := field.Tag.Get("in"); since <= tokens.version && (in == "" || strings.Contains(in, string(tokens.place))) {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			keys, types[key] = append(keys, key), field.Type
		}
	}
	for tokens.More() {
		token, err := tokens.Token()
		if err != nil {
			return err
		}
		key, _ := token.(string)
		if types[key] == nil {
			return fmt.Errorf("unknown field %.60q", path+key)
		}
		if seen[key] {
			return fmt.Errorf("the field %s appears twice", path+key)
		}
		seen[key] = true
		if err := tokens.checkValue(types[key], path+key); err != nil {
			return err
		}
	}
	for _, key := range keys {
		if !seen[key] {
			return fmt.Errorf("the field %s is missing", path+key)
		}
	}
	_, err := tokens.Token()
	return err
}

func (tokens shapeChecker) checkList(element reflect.Type, path string) error {
	for i := 0; tokens.More(); i++ {
		if i == maxListLength {
			return fmt.Errorf("%s has more than %d entries", path, maxListLength)
		}
		if err := tokens.checkValue(element, fmt.Sprintf("%s[%d]", path, i)); err != nil {
			return err
		}
	}
	_, err := tokens.Token()
	return err
}
