package console

import (
	"cmp"
	"html/template"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
)

// functions are what templates use to put things into words.
func (c *console) functions(l language) template.FuncMap {
	zone := func() *time.Location { return c.Gateway.Choices().Zone }
	return template.FuncMap{
		"t": l.t, "n": grouped, "tone": toneOf, "length": l.length, "join": strings.Join, "path": url.PathEscape, "now": time.Now, "sum": sum, "static": staticPath,
		"when":    func(at time.Time) string { return when(at.In(zone()), time.Now().In(zone())) },
		"moment":  func(at time.Time) string { return at.In(zone()).Format("2006-01-02 15:04:05 MST") },
		"list":    func(items ...any) []any { return items },
		"words":   func(listed string) []string { return strings.Split(listed, ", ") },
		"decimal": func(degrees float64) string { return strconv.FormatFloat(degrees, 'f', -1, 64) },
		"kindOf":  kindOf,
		"whomOf":  whomOf,
		"asState": func(name string) delivery.State { return delivery.State(name) },
	}
}

// kindOf says what sort of target something is, in a dispatcher's words.
func kindOf(target string) string {
	scheme, _, _ := strings.Cut(target, ":")
	return cmp.Or(map[string]string{"id": "directory", "tel": "phone", "near": "area call", "talk": "dispatcher"}[scheme], scheme)
}

// whomOf leaves out a target's kind.
func whomOf(target string) string {
	return strings.TrimPrefix(target[strings.IndexByte(target, ':')+1:], "tel:")
}

func sum(counts ...int) (total int) {
	for _, n := range counts {
		total += n
	}
	return total
}

// toneOf picks a state's sign and colour. Any that is not listed is trouble.
func toneOf(state any) string {
	word, _, _ := strings.Cut(english.t(state), ":")
	for tone, states := range map[string][]string{
		"good":  {"sent", "delivered", "confirmed", "finished", "up", "good", "idle", "alive", "verified", "repaired", "played", "add"},
		"busy":  {"pending", "running", "scheduled", "taken", "sending", "received", "change"},
		"care":  {"held", "stopping", "declined", "degraded", "unstable", "inactive", "link down", "locked out", "battery low", "mains lost", "unverified"},
		"loud":  {"sounding", "open", "waiting"},
		"quiet": {"cancelled", "superseded", "ignored", "closed", "over", "invited", "unknown", "no word"},
	} {
		if slices.Contains(states, word) {
			return tone
		}
	}
	return "bad"
}

// when leaves out today's date.
func when(at, now time.Time) string {
	switch {
	case at.IsZero():
		return "–"
	case at.Format(time.DateOnly) == now.Format(time.DateOnly):
		return at.Format(time.TimeOnly)
	}
	return at.Format("2006-01-02 15:04")
}

// length rounds up, to what matters at its size.
func (l language) length(d time.Duration) string {
	switch minutes := int(math.Ceil(d.Minutes())); {
	case d < 100*time.Second:
		return l.t("%s s", int(math.Ceil(d.Seconds())))
	case minutes < 100:
		return l.t("%s min", minutes)
	default:
		return l.t("%s h %s min", minutes/60, minutes%60)
	}
}
