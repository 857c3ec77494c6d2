package store

// State returns all of an owner's values.
func (v *View) State(owner string) map[string][]byte {
	type pair struct {
		name  string
		value []byte
	}
	values := map[string][]byte{}
	for _, p := range collect(v, `SELECT name, value FROM state WHERE owner = $1`, with(owner),
		func(p *pair) []any { return []any{&p.name, &p.value} }) {
		values[p.name] = p.value
	}
	return values
}

// StateSize returns the bytes that an owner's names and values take, but for one.
func (v *View) StateSize(owner, except string) (size int) {
	v.row(`SELECT coalesce(sum(octet_length(name) + octet_length(value)), 0) FROM state WHERE owner = $1 AND name <> $2`,
		with(owner, except), &size)
	return size
}

// SetState stores a value, or deletes the name if the value is empty.
func (t *Tx) SetState(owner, name string, value []byte) {
	if len(value) == 0 {
		t.exec(`DELETE FROM state WHERE owner = $1 AND name = $2`, owner, name)
		return
	}
	t.exec(`INSERT INTO state (owner, name, value) VALUES ($1, $2, $3)
		ON CONFLICT (owner, name) DO UPDATE SET value = $3`, owner, name, value)
}

// DropState deletes all of an owner's values.
func (t *Tx) DropState(owner string) { t.exec(`DELETE FROM state WHERE owner = $1`, owner) }
