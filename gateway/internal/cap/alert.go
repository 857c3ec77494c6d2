package cap

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/internal/geo"
)

// A Reading is a message as the gateway will treat it.
type Reading struct {
	alert.Alert
	// Audio holds embedded recordings, by the language of their text.
	Audio map[string]*Resource
	// Unsent is set when it must go to nobody, whatever the routes say.
	Unsent *alert.Unsent
	// Substance differs between two messages when kind, event, severity, urgency,
	// area or instruction does. It is empty for a message with no info block.
	Substance string
	Digest    string
	Warnings  []string
	// Doubtful is set if it is severe, and a test or an all-clear by its words alone.
	Doubtful bool

	// infos has one block for each topic.
	infos []Info
}

// Narrow leaves out of the texts the blocks whose topics are of no concern.
func (r *Reading) Narrow(concerns func(alert.Topic) bool) {
	whole := *r
	r.Texts, r.Warnings = nil, nil
	r.compose(slices.DeleteFunc(slices.Clone(r.infos), func(info Info) bool { return !concerns(topicOf(info)) }))
	if r.Warnings = whole.Warnings; len(r.Texts) == 0 {
		*r = whole
	}
}

// Interpret decides what a message means at a moment.
func (m Message) Interpret(now time.Time) Reading {
	m.Infos = slices.Clone(m.Infos)
	for i, info := range m.Infos { // A feed that wraps its lines has not changed the message.
		m.Infos[i].Headline = foldSpace(info.Headline)
	}
	r := Reading{Digest: hash(m.Status, m.MsgType, m.Scope, m.References, m.Infos, m.shapes()), Warnings: slices.Clone(m.Warnings)}
	r.ID, r.Sender, r.Start, r.AtOnce = m.alertID(r.Digest), m.Sender, now, true

	infos, allClear := m.inForce(now)
	r.Kind = m.kind(infos, allClear)
	r.Drill = r.Kind == alert.Test || r.Kind == alert.Exercise || m.Status != "Actual"
	r.Expires = m.expiry(Info{}, false, now)
	for i, info := range infos {
		if expires := m.expiry(info, allClear, now); i == 0 || expires.After(r.Expires) {
			r.Expires = expires
		}
		r.Topics = append(r.Topics, topicOf(info))
	}
	if latest := now.Add(alert.MaxLife); r.Expires.After(latest) {
		r.Expires = latest
	}
	r.infos, r.Doubtful = infos, m.doubtful(r.Kind, infos)
	r.compose(infos)
	r.Substance = substance(r.Kind, infos)
	if r.Kind == alert.Test && m.Status == "Actual" {
		r.Warnings = append(r.Warnings, "its status is Actual, but its event or headline says that it is a test, and it was taken as one")
	}

	switch {
	case r.Kind == alert.Cancel:
		r.Unsent = &alert.Unsent{State: alert.Ignored, Reason: "a Cancel stops earlier alerts, and is not sent itself"}
	case m.MsgType == "Ack" || m.MsgType == "Error":
		r.Unsent = &alert.Unsent{State: alert.Ignored, Reason: "an " + m.MsgType + " is not an alert"}
	case !now.Before(r.Expires):
		r.Unsent = &alert.Unsent{State: alert.Expired, Reason: "it expired at " + r.Expires.Format(time.RFC3339)}
	case r.Kind == "":
		r.Unsent = &alert.Unsent{State: alert.Unrouted, Reason: "its status or msgType is missing or unknown, so it may not be real; read it, and send it by hand if it is"}
	case len(r.Texts) == 0:
		r.Unsent = &alert.Unsent{State: alert.Unrouted, Reason: "it has no text; ask its issuer"}
	}
	if len(r.Texts) == 0 {
		r.Texts = []alert.Text{{Body: alert.Shorten(cmp.Or(m.Note, m.MsgType+" "+m.Identifier), alert.MaxText)}}
	}
	return r
}

// Replayed returns the message as if it had been sent just now, outside any
// chain. Marking it as a drill is left to the caller.
func (m Message) Replayed(now time.Time) Message {
	shift := now.Sub(cmp.Or(m.Sent, now))
	m.Sent, m.References, m.Infos = now, nil, slices.Clone(m.Infos)
	for i := range m.Infos {
		info := &m.Infos[i]
		info.Effective = time.Time{}
		if info.Expires = info.Expires.Add(shift); !info.Expires.After(now) {
			info.Expires = time.Time{}
		}
	}
	return m
}

var unsafeInID = regexp.MustCompile(`[^A-Za-z0-9._-]+`)

// alertID is the same however many feeds carry the message.
func (m Message) alertID(digest string) string {
	if m.Identifier != "" && !m.Sent.IsZero() {
		digest = ""
	}
	name := strings.Trim(unsafeInID.ReplaceAllString(m.Identifier, "-"), "-._")
	return cmp.Or(name[:min(len(name), 64)], "cap") + "-" + hash(m.Sender, m.Identifier, m.Sent, m.Status, digest)[:10]
}

func hash(parts ...any) string {
	encoded, _ := json.Marshal(parts) // Times and numbers were checked when read.
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:16])
}

func (m Message) shapes() (all []geo.Area) {
	for _, info := range m.Infos {
		all = append(all, topicOf(info).Area)
	}
	return all
}

func (m Message) expiry(info Info, allClear bool, now time.Time) time.Time {
	// An all-clear often gives the end of the danger, which has already come.
	if !info.Expires.IsZero() && (!allClear || m.Sent.IsZero() || info.Expires.After(m.Sent)) {
		return info.Expires
	}
	from := cmp.Or(m.Sent, now)
	if info.Effective.After(from) {
		from = info.Effective
	}
	return from.Add(alert.DefaultLife)
}

// inForce returns the info blocks that matter now, the most severe first: those
// that have neither expired nor ended. If that leaves none, the next best stay.
func (m Message) inForce(now time.Time) (infos []Info, allClear bool) {
	var warning, ended, expiredWarning []Info
	for i, over := range allClears(m.Infos) {
		switch info := m.Infos[i]; {
		case over && now.Before(m.expiry(info, true, now)):
			ended = append(ended, info)
		case over:
		case now.Before(m.expiry(info, false, now)):
			warning = append(warning, info)
		default:
			expiredWarning = append(expiredWarning, info)
		}
	}
	switch {
	case warning != nil:
		infos = warning
	case ended != nil:
		infos, allClear = ended, true
	case expiredWarning != nil:
		infos = expiredWarning
	default:
		infos, allClear = m.Infos, len(m.Infos) > 0
	}
	rank := func(i Info) int { return slices.Index([]string{"Minor", "Moderate", "Severe", "Extreme"}, i.Severity) }
	return slices.SortedStableFunc(slices.Values(infos), func(a, b Info) int { return rank(b) - rank(a) }), allClear
}

func topicOf(info Info) alert.Topic {
	topic := alert.Topic{Event: info.Event, Categories: info.Categories, Severity: info.Severity, Urgency: info.Urgency, Certainty: info.Certainty}
	var descriptions []string
	for _, area := range info.Areas {
		descriptions = append(descriptions, area.Description)
		topic.Area.Polygons = append(topic.Area.Polygons, area.Shape.Polygons...)
		topic.Area.Circles = append(topic.Area.Circles, area.Shape.Circles...)
		topic.Area.Codes = append(topic.Area.Codes, area.Shape.Codes...)
	}
	topic.Area.Description = strings.Join(descriptions, "; ")
	return topic
}

func substance(kind alert.Kind, infos []Info) string {
	if len(infos) == 0 {
		return ""
	}
	var parts []string
	for _, info := range infos {
		parts = append(parts, hash(info.Event, info.Severity, info.Urgency, info.Instruction))
		for _, area := range info.Areas {
			if area.Shape.Empty() && len(area.Shape.Codes) == 0 {
				parts = append(parts, hash(info.Severity, area.Description))
			}
			for _, polygon := range area.Shape.Polygons {
				parts = append(parts, hash(info.Severity, polygon))
			}
			for _, circle := range area.Shape.Circles {
				parts = append(parts, hash(info.Severity, circle))
			}
			for _, code := range area.Shape.Codes {
				parts = append(parts, hash(info.Severity, code))
			}
		}
	}
	slices.Sort(parts) // Order means nothing.
	return hash(kind, slices.Compact(parts))
}
