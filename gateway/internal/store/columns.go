package store

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/hayagane/hayagane/gateway/internal/pack"
)

// plain turns an argument into what a session takes.
func plain(arg any) (any, error) {
	switch value := arg.(type) {
	case nil, int64, []byte:
		return arg, nil
	case string:
		// PostgreSQL refuses such text, and with it every turn that holds the same event.
		if strings.IndexByte(value, 0) >= 0 || !utf8.ValidString(value) {
			return strconv.QuoteToASCII(value), nil
		}
		return arg, nil
	case int:
		return int64(value), nil
	case asJSON:
		return json.Marshal(value.value)
	}
	return nil, fmt.Errorf("a %T cannot be stored", arg)
}

// A decoder is a column that is more than a number, a text or bytes.
type decoder interface{ decode(column any) error }

// scan leaves alone what is NULL.
func scan(row, into []any) error {
	for i, column := range row {
		if column == nil {
			continue
		}
		if d, ok := into[i].(decoder); ok {
			if err := d.decode(column); err != nil {
				return err
			}
			continue
		}
		field, value := reflect.ValueOf(into[i]).Elem(), reflect.ValueOf(column)
		switch {
		case value.CanInt() && field.CanInt():
			field.SetInt(value.Int())
		case value.CanInt() && field.CanUint():
			field.SetUint(uint64(value.Int()))
		case value.CanInt() && field.Kind() == reflect.Bool:
			field.SetBool(value.Int() != 0)
		case value.Kind() == field.Kind():
			field.Set(value.Convert(field.Type()))
		default:
			return damaged(into[i], fmt.Errorf("its column holds a %T", column))
		}
	}
	return nil
}

func damaged(value any, cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("a stored %T is damaged; restore from a backup: %w", value, cause)
}

// asJSON is a column that holds a value as JSON.
type asJSON struct{ value any }

func (j asJSON) decode(column any) error {
	data, _ := column.([]byte)
	return damaged(j.value, json.Unmarshal(data, j.value))
}

// encode is asJSON for a row that is written later, by when the value may have changed.
func (v *View) encode(value any) (data []byte) {
	if v.err == nil {
		data, v.err = json.Marshal(value)
	}
	return data
}

// asPacked reads a column written by [pack.Write].
type asPacked[T any] struct {
	into   *T
	fields func(*T, *pack.Coder)
}

func packed[T any](into *T, fields func(*T, *pack.Coder)) decoder { return asPacked[T]{into, fields} }

func (p asPacked[T]) decode(column any) error {
	data, _ := column.([]byte)
	return damaged(p.into, pack.Read(data, p.into, p.fields))
}

// millis is a time as a column. It rounds up, so that nothing is woken early;
// the zero time is NULL.
func millis(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.Add(time.Millisecond - 1).UnixMilli()
}

// asTime reads a column written by millis.
type asTime struct{ into *time.Time }

func (t asTime) decode(column any) error {
	ms, ok := column.(int64)
	if !ok {
		return damaged(t.into, fmt.Errorf("its column holds a %T", column))
	}
	*t.into = time.UnixMilli(ms).UTC()
	return nil
}

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}

// orNull is a column that is NULL in place of the zero value.
func orNull[T comparable](value T) any {
	var zero T
	if value == zero {
		return nil
	}
	return value
}
