// Package pack writes values as compact bytes and reads them back, for the rows
// that are stored too often to afford JSON.
//
// A type describes itself once, by showing a [Coder] each of its fields in a fixed
// order, so writing and reading cannot drift apart. Nothing is named or skipped: a new
// field takes a new version. Damaged bytes give an error, never a panic.
package pack

import (
	"encoding/binary"
	"errors"
	"maps"
	"slices"
	"time"
)

// A Coder either writes the fields that it is shown, or fills them.
type Coder struct {
	reading bool
	out     []byte
	// in is a string, so that every text that is read can share it.
	in  string
	err error
}

var errDamaged = errors.New("its bytes end early, or go on too long")

// Write returns the bytes of a value.
func Write[T any](value *T, fields func(*T, *Coder)) []byte {
	return Append(make([]byte, 0, 384), value, fields)
}

// Append is [Write] to the end of a buffer.
func Append[T any](buffer []byte, value *T, fields func(*T, *Coder)) []byte {
	c := Coder{out: buffer}
	fields(value, &c)
	return c.out
}

// Read fills a zero value from what [Write] returned.
func Read[T any](data []byte, value *T, fields func(*T, *Coder)) error {
	c := Coder{reading: true, in: string(data)}
	if fields(value, &c); c.in != "" {
		c.fail(errDamaged)
	}
	return c.err
}

func (c *Coder) fail(err error) {
	if c.in = ""; c.err == nil {
		c.err = err
	}
}

// Version goes first in a value, and returns the version that the bytes have.
func (c *Coder) Version(latest int) int {
	version := latest
	if Int(c, &version); version > latest || version < 1 {
		c.Refuse()
	}
	return version
}

// Refuse ends a reading that has come upon something unknown.
func (c *Coder) Refuse() {
	c.fail(errors.New("it is in a format that this version of Hayagane does not know"))
}

// Int codes a whole number.
func Int[N ~int | ~int64 | ~uint8](c *Coder, n *N) {
	if c.reading {
		*n = N(c.readInt())
	} else {
		c.out = binary.AppendVarint(c.out, int64(*n))
	}
}

func (c *Coder) readInt() int64 {
	var digits [binary.MaxVarintLen64]byte
	value, size := binary.Varint(digits[:copy(digits[:], c.in)])
	if size <= 0 {
		c.fail(errDamaged)
		return 0
	}
	c.in = c.in[size:]
	return value
}

// length codes a count of things, each of which takes a byte at least.
func (c *Coder) length(n int) int {
	if !c.reading {
		c.out = binary.AppendVarint(c.out, int64(n))
		return n
	}
	size := c.readInt()
	if size < 0 || size > int64(len(c.in)) {
		c.fail(errDamaged)
		return 0
	}
	return int(size)
}

// Text codes a string.
func Text[S ~string](c *Coder, s *S) {
	if c.reading {
		size := c.length(0)
		*s, c.in = S(c.in[:size]), c.in[size:]
	} else {
		c.out = append(binary.AppendVarint(c.out, int64(len(*s))), *s...)
	}
}

// TextAfter codes a string by how it differs from the last, which it then becomes.
func TextAfter(c *Coder, s, last *string) {
	const mostShared = 63 // So that a few bytes cannot stand for a great many.
	shared := 0
	for limit := min(len(*s), len(*last), mostShared); shared < limit && (*s)[shared] == (*last)[shared]; {
		shared++
	}
	rest := (*s)[shared:]
	Int(c, &shared)
	if Text(c, &rest); c.reading && (shared < 0 || shared > min(len(*last), mostShared)) {
		c.fail(errDamaged)
	} else if c.reading {
		*s = (*last)[:shared] + rest
	}
	*last = *s
}

// Bytes codes a slice, which comes back nil if it is empty.
func Bytes[B ~[]byte](c *Coder, b *B) {
	if size := c.length(len(*b)); !c.reading {
		c.out = append(c.out, *b...)
	} else if size > 0 {
		*b, c.in = B(c.in[:size]), c.in[size:]
	}
}

// Bool codes a flag.
func Bool(c *Coder, set *bool) {
	switch {
	case c.reading:
		*set = c.readInt() != 0
	case *set:
		c.out = binary.AppendVarint(c.out, 1)
	default:
		c.out = append(c.out, 0)
	}
}

// Time codes a moment, which comes back in UTC.
func Time(c *Coder, t *time.Time) {
	set := !t.IsZero()
	if Bool(c, &set); !set {
		return
	}
	seconds, nanoseconds := t.Unix(), int64(t.Nanosecond())
	Int(c, &seconds)
	if Int(c, &nanoseconds); c.reading {
		*t = time.Unix(seconds, nanoseconds).UTC()
	}
}

// Optional codes a value that may be absent.
func Optional[T any](c *Coder, value **T, fields func(*T, *Coder)) {
	present := *value != nil
	if Bool(c, &present); !present {
		return
	}
	if c.reading {
		*value = new(T)
	}
	fields(*value, c)
}

// List codes a slice, which comes back nil if it is empty.
func List[T any](c *Coder, list *[]T, fields func(*T, *Coder)) {
	if size := c.length(len(*list)); c.reading && size > 0 {
		*list = make([]T, size)
	}
	for i := range *list {
		fields(&(*list)[i], c)
	}
}

// Map codes a map, which comes back nil if it is empty.
func Map[V any](c *Coder, m *map[string]V, code func(*Coder, *V)) {
	size := c.length(len(*m))
	if size == 0 {
		return
	}
	keys := make([]string, size)
	if c.reading {
		*m = make(map[string]V, size)
	} else {
		keys = slices.AppendSeq(keys[:0], maps.Keys(*m))
		slices.Sort(keys)
	}
	for _, key := range keys {
		value := (*m)[key]
		Text(c, &key)
		if code(c, &value); c.reading {
			(*m)[key] = value
		}
	}
}
