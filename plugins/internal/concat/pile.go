package concat

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// A pile is a message as far as it has come, put together from the values under its keys.
type pile struct {
	set
	name string
	// keys has that of its receipt first, if it has one.
	keys []string
}

// pileUp sorts stored values into messages. Every assembler makes the same of the same values.
func pileUp(stored map[string]set) (piles []*pile) {
	byName := map[string][]*pile{}
	for _, key := range slices.SortedFunc(maps.Keys(stored), receiptsFirst) {
		value := stored[key]
		name := key[:strings.LastIndexByte(key, '/')+1]
		at := slices.IndexFunc(byName[name], func(p *pile) bool { return p.covers(value) })
		if at < 0 {
			at = slices.IndexFunc(byName[name], func(p *pile) bool { return p.accepts(value) })
		}
		if at < 0 {
			value.Pieces = maps.Clone(value.Pieces)
			p := &pile{value, name, []string{key}}
			byName[name], piles = append(byName[name], p), append(piles, p)
			continue
		}
		p := byName[name][at]
		if p.keys, p.size = append(p.keys, key), p.size+value.size; !p.HandedOver {
			p.absorb(value)
		}
	}
	return piles
}

// receiptMark follows the name in a receipt's key.
const receiptMark = "="

func receiptsFirst(a, b string) int {
	return cmp.Or(strings.Count(b, receiptMark)-strings.Count(a, receiptMark), strings.Compare(a, b))
}
