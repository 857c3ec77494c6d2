package concat

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/sms"
)

var noon = time.Date(2026, 3, 11, 12, 0, 0, 0, time.UTC)

// gateway drops repeats by id, as the real one does.
type gateway struct {
	messages []sdk.Message
	state    map[string][]byte
	// flaky, if set, makes a write report failure, before or after it is done.
	flaky *rand.Rand
}

func newGateway() *gateway { return &gateway{state: map[string][]byte{}} }

func (g *gateway) write(do func()) error {
	if g.flaky == nil || g.flaky.IntN(3) > 0 {
		do()
		return nil
	}
	if g.flaky.IntN(2) == 0 {
		do()
	}
	return errors.New("crashed")
}

func (g *gateway) Receive(_ context.Context, message sdk.Message) error {
	return g.write(func() {
		if !slices.ContainsFunc(g.messages, func(m sdk.Message) bool { return m.ID == message.ID }) {
			g.messages = append(g.messages, message)
		}
	})
}

func (g *gateway) Save(_ context.Context, key string, value []byte) error {
	return g.write(func() {
		if g.state[key] = value; len(value) == 0 {
			delete(g.state, key)
		}
	})
}

func (g *gateway) Load(context.Context, string) (map[string][]byte, error) {
	return maps.Clone(g.state), nil
}

// texts marks incomplete messages with a question mark.
func (g *gateway) texts() (texts []string) {
	for _, m := range g.messages {
		if m.Incomplete {
			m.Text += "?"
		}
		texts = append(texts, m.Text)
	}
	return texts
}

func part(set uint16, number, total int, body string) Part {
	return Part{From: "+100", Sent: noon, Set: set, Number: number, Total: total, Coding: sms.GSM7, Body: []byte(body)}
}

func feed(t *testing.T, a *Assembler, parts ...Part) {
	t.Helper()
	for _, p := range parts {
		if err := a.Add(t.Context(), noon, p); err != nil {
			t.Fatal(err)
		}
	}
}

func expireAll(t *testing.T, g *gateway) {
	t.Helper()
	if err := New(g, time.Minute).Expire(t.Context(), noon.Add(time.Minute)); err != nil || len(g.state) > 0 {
		t.Fatalf("%d sets are left (%v)", len(g.state), err)
	}
}

func TestEachMessageArrivesOnceDespiteDisorderRepeatsAndCrashes(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 24))
	for range 300 {
		parts := []Part{part(1, 1, 3, "a"), part(1, 2, 3, "b"), part(1, 3, 3, "c"), part(2, 1, 2, "d"), part(2, 2, 2, "e")}
		for range random.IntN(4) {
			parts = append(parts, parts[random.IntN(5)])
		}
		random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		g := newGateway()
		g.flaky = random
		a := New(g, time.Minute)
		for _, p := range parts {
			for a.Add(t.Context(), noon, p) != nil {
				if random.IntN(2) == 0 {
					a = New(g, time.Minute)
				}
			}
		}
		g.flaky = nil
		expireAll(t, g)
		if got := slices.Sorted(slices.Values(g.texts())); !slices.Equal(got, []string{"abc", "de"}) {
			t.Fatalf("%+v gave %q", parts, got)
		}
	}
}

// racing lets another assembler in before one of its calls.
type racing struct {
	*gateway
	calls int
	rival func()
}

func (r *racing) Save(ctx context.Context, key string, value []byte) error {
	r.yield()
	return r.gateway.Save(ctx, key, value)
}

func (r *racing) Load(ctx context.Context, prefix string) (map[string][]byte, error) {
	r.yield()
	return r.gateway.Load(ctx, prefix)
}

func (r *racing) yield() {
	if r.calls--; r.calls == 0 {
		r.rival()
	}
}

func TestPartsThatReachDifferentNodesAtOnceAreOneMessage(t *testing.T) {
	for moment := 1; moment <= 3; moment++ {
		g := newGateway()
		parts := []Part{part(1, 1, 3, "a"), part(1, 2, 3, "b"), part(1, 3, 3, "c")}
		parts[0].Arrival, parts[1].Arrival, parts[2].Arrival = "y", "x", "z"
		other := New(g, time.Minute)
		feed(t, other, parts[0])
		feed(t, New(&racing{g, moment, func() { feed(t, other, parts[1]) }}, time.Minute), parts[2])
		if got := g.texts(); !slices.Equal(got, []string{"abc"}) {
			t.Errorf("at moment %d it gave %q", moment, got)
		}
		if expireAll(t, g); len(g.messages) != 1 {
			t.Errorf("at moment %d it went on to give %q", moment, g.texts())
		}
	}
}

func TestPartsAreJoinedOnlyWithTheirOwn(t *testing.T) {
	stranger, tomorrow := part(1, 2, 2, "x"), part(1, 2, 2, "x")
	stranger.From, tomorrow.Sent = "+200", noon.Add(24*time.Hour)
	high, low := part(1, 1, 2, "\xd8\x3c"), part(1, 2, 2, "\xdf\x0a")
	high.Coding, low.Coding = sms.UCS2, sms.UCS2
	for name, c := range map[string]struct {
		parts []Part
		want  []string
	}{
		"gaps":                   {[]Part{part(1, 2, 5, "b"), part(1, 5, 5, "e")}, []string{"[…]b[…]e?"}},
		"another sender":         {[]Part{part(1, 1, 2, "a"), stranger}, []string{"[…]x?", "a[…]?"}},
		"another day":            {[]Part{part(1, 1, 2, "a"), tomorrow}, []string{"[…]x?", "a[…]?"}},
		"a name used again":      {[]Part{part(1, 1, 2, "a"), part(1, 1, 2, "x"), part(1, 2, 2, "y")}, []string{"a[…]?", "xy"}},
		"again after a whole":    {[]Part{part(1, 1, 2, "a"), part(1, 2, 2, "b"), part(1, 2, 2, "y"), part(1, 1, 2, "x")}, []string{"ab", "xy"}},
		"a character cut in two": {[]Part{high, low}, []string{"🌊"}},
	} {
		g := newGateway()
		feed(t, New(g, time.Minute), c.parts...)
		expireAll(t, g)
		if got := slices.Sorted(slices.Values(g.texts())); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q; wanted %q", name, got, c.want)
		}
	}
}

func TestFloodOfPartsIsBoundedAndLosesNone(t *testing.T) {
	for _, flood := range []struct{ sets, parts, size int }{{maxSets + 20, 1, 153}, {20, 10, 3000}} {
		g := newGateway()
		a := New(g, time.Minute)
		for set := range flood.sets {
			for number := range flood.parts {
				feed(t, a, part(uint16(set), number+1, 255, strings.Repeat("x", flood.size)))
			}
		}
		size := 0
		for _, value := range g.state {
			size += len(value)
		}
		if len(g.messages) == 0 || len(g.state) > maxSets*flood.parts || size > maxBytes+1024+2*flood.size {
			t.Errorf("%+v left %d sets in %d bytes", flood, len(g.state), size)
		}
		expireAll(t, g)
		if got := strings.Count(strings.Join(g.texts(), ""), "x"); got != flood.sets*flood.parts*flood.size {
			t.Errorf("%+v gave %d characters", flood, got)
		}
	}
}

func FuzzStoredSet(f *testing.F) {
	f.Add([]byte(`{"total":2,"pieces":{"1":{"id":"a","coding":1,"body":"QQ=="}}}`))
	f.Add([]byte(`{"total":2,"pie`))
	f.Fuzz(func(t *testing.T, value []byte) {
		g := newGateway()
		g.state[keyPrefix] = value
		if err := New(g, 0).Expire(t.Context(), noon); err != nil || len(g.state) > 0 {
			t.Errorf("%q stayed (%v)", value, err)
		}
		if !parseSet(value).HandedOver && len(g.messages) != 1 {
			t.Errorf("%q was lost", value)
		}
	})
}
