package store

import (
	"time"

	"github.com/hayagane/hayagane/gateway/internal/pack"
)

// A ClaimCheck lets a late word from outside find its path: a carrier's
// reference, or a reply code.
type ClaimCheck struct {
	// Scope is where Name is unique.
	Scope, Name string
	Delivery    Key
	Path        int
	Lapses      time.Time
}

type (
	checkName struct{ scope, name string }
	checkRow  struct {
		ClaimCheck
		gone bool
	}
)

func (r *checkRow) identity() any { return checkName{r.Scope, r.Name} }

func (*checkRow) kind() rowKind { return checkKind }

func (r *checkRow) fields(c *pack.Coder) {
	pack.Text(c, &r.Scope)
	pack.Text(c, &r.Name)
	pack.Int(c, &r.Delivery)
	pack.Int(c, &r.Path)
	pack.Time(c, &r.Lapses)
	pack.Bool(c, &r.gone)
}

func (r *checkRow) write(v *View) {
	if r.gone {
		v.exec(asWritten+`DELETE FROM claim_checks WHERE scope = $1 AND name = $2`, r.Scope, r.Name)
		return
	}
	v.exec(asWritten+`INSERT INTO claim_checks (scope, name, delivery, path, lapses) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (scope, name) DO UPDATE SET delivery = $3, path = $4, lapses = $5`,
		r.Scope, r.Name, int64(r.Delivery), r.Path, r.Lapses.UnixMilli())
}

// PutClaimCheck stores a claim check in place of any of the same name.
func (t *Tx) PutClaimCheck(c ClaimCheck) { t.put(&checkRow{ClaimCheck: c}) }

// DropClaimCheck frees a name for its next use.
func (t *Tx) DropClaimCheck(c ClaimCheck) { t.put(&checkRow{c, true}) }

// ClaimCheck finds a claim check that has not lapsed.
func (v *View) ClaimCheck(scope, name string, now time.Time) (ClaimCheck, bool) {
	if r, ok := deferredRow[*checkRow](v, checkName{scope, name}); ok {
		return r.ClaimCheck, !r.gone && r.Lapses.After(now)
	}
	c := ClaimCheck{Scope: scope, Name: name}
	found := v.row(asWritten+`SELECT delivery, path, lapses FROM claim_checks WHERE scope = $1 AND name = $2 AND lapses > $3`,
		with(scope, name, millis(now)), &c.Delivery, &c.Path, asTime{&c.Lapses})
	return c, found
}
