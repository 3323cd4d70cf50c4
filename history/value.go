package history

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
)

// Value is a JSON value held as text. The zero Value is null. Values from [V]
// and from the readers are canonical (compact, keys sorted), so == compares them.
type Value string

// V returns x as a Value. It panics if x cannot be written as JSON.
func V(x any) Value {
	switch x := x.(type) {
	case nil:
		return ""
	case Value:
		return x
	case int:
		return Value(strconv.Itoa(x))
	}
	var v Value
	data, err := json.Marshal(x)
	if err == nil {
		err = v.UnmarshalJSON(data)
	}
	if err != nil {
		panic(fmt.Sprintf("history.V(%T): %v", x, err))
	}
	return v
}

// Decode stores v in the Go value that into points to, as encoding/json does.
func (v Value) Decode(into any) error { return json.Unmarshal([]byte(v.String()), into) }

// String returns the JSON text.
func (v Value) String() string {
	if v == "" {
		return "null"
	}
	return string(v)
}

// MarshalJSON returns the JSON text.
func (v Value) MarshalJSON() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalJSON stores the canonical form of data.
func (v *Value) UnmarshalJSON(data []byte) error {
	var x any
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	if err := dec.Decode(&x); err != nil {
		return err
	}
	if x == nil {
		*v = ""
		return nil
	}
	var text strings.Builder
	enc := json.NewEncoder(&text)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(x); err != nil {
		return err
	}
	*v = Value(strings.TrimSuffix(text.String(), "\n"))
	return nil
}
