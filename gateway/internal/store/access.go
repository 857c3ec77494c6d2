package store

import (
	"time"

	"github.com/hayagane/hayagane/gateway/internal/pack"
)

// A Token is what is kept of an API token: never the token itself.
type Token struct {
	Name    string    `json:"name"`
	Hash    string    `json:"-"`
	Role    string    `json:"role"`
	Created time.Time `json:"created"`
}

const selectTokens = `SELECT name, hash, role, created FROM tokens `

func tokenColumns(t *Token) []any { return []any{&t.Name, &t.Hash, &t.Role, asTime{&t.Created}} }

// AddToken reports false if the name is taken.
func (t *Tx) AddToken(token Token) bool {
	return t.change(`INSERT INTO tokens (name, hash, role, created) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
		token.Name, token.Hash, token.Role, millis(token.Created)) > 0
}

// DropToken reports whether there was a token of that name.
func (t *Tx) DropToken(name string) bool {
	return t.change(`DELETE FROM tokens WHERE name = $1`, name) > 0
}

// Token finds a token by its hash.
func (v *View) Token(hash string) (token Token, found bool) {
	found = v.row(selectTokens+`WHERE hash = $1`, with(hash), tokenColumns(&token)...)
	return token, found
}

// Tokens lists every token by name.
func (v *View) Tokens() []Token { return collect(v, selectTokens+`ORDER BY name`, nil, tokenColumns) }

// An Act is one line of the audit trail.
type Act struct {
	Seq     int64     `json:"seq,omitempty"`
	At      time.Time `json:"at"`
	By      string    `json:"by"`
	Action  string    `json:"action"`
	Subject string    `json:"subject,omitempty"`
	Detail  string    `json:"detail,omitempty"`
}

func actColumns(a *Act) []any { return []any{&a.Seq, asJSON{a}} }

// Audit adds to the trail, in the same transaction as the act itself.
func (t *Tx) Audit(act Act) { t.put(&actRow{t.encode(&act)}) }

type actRow struct{ body []byte }

func (*actRow) identity() any { return nil }

func (*actRow) kind() rowKind { return actKind }

func (r *actRow) fields(c *pack.Coder) { pack.Bytes(c, &r.body) }

func (r *actRow) write(v *View) { v.exec(asWritten+`INSERT INTO audit (body) VALUES ($1)`, r.body) }

// Acts lists the trail from the newest, below a Seq unless that is 0.
func (v *View) Acts(before int64, limit int) []Act {
	return collect(v, `SELECT seq, body FROM audit WHERE seq < $1 ORDER BY seq DESC LIMIT $2`,
		with(orNewest(before), limit), actColumns)
}
