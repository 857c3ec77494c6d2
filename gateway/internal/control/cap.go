package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/cap"
	"github.com/hayagane/hayagane/gateway/internal/config"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/routing"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// CAPOptions are the sender's choices about CAP messages.
type CAPOptions struct {
	routing.Order
	// Drill sends them as drills, apart from any live chain.
	Drill bool
	// Replay re-dates them too, so that old ones can be sent, as often as wanted.
	Replay bool
}

// ReadCAP returns the alerts in a document, of which there must be some.
func ReadCAP(content []byte) ([]cap.Message, error) {
	doc, err := cap.Read(content)
	if err != nil {
		return nil, refuse(Invalid, "cannot read the CAP document: %w", err)
	}
	if len(doc.Messages) == 0 {
		return nil, refuse(Invalid, "the feed embeds no alert, and has %d links; to have links followed, list it under feeds in the config", len(doc.Entries))
	}
	return doc.Messages, nil
}

// SendCAP accepts CAP messages, and answers for each in the order given. One
// that is refused does not hold up the rest, and is an error only if all are.
func (g *Gateway) SendCAP(ctx context.Context, by access.Actor, messages []cap.Message, options CAPOptions) ([]Accepted, error) {
	if err := require(by, access.Drill, "send"); err != nil {
		return nil, err
	}
	results := make([]Accepted, len(messages))
	var refusals []error
	for _, i := range newestFirst(messages) {
		accepted, err := g.takeCAP(ctx, by, messages[i], options)
		if _, refused := errors.AsType[Refusal](err); refused {
			g.log.Warn("a CAP message was refused", "alert", accepted.ID, "from", by.Name, "cause", err)
			refusals = append(refusals, err)
			accepted.State, accepted.Reason = alert.Ignored, "refused: "+err.Error()
		} else if err != nil {
			return nil, err
		}
		results[i] = accepted
	}
	if len(refusals) > 0 && len(refusals) == len(messages) {
		return nil, refusals[0]
	}
	return results, nil
}

// newestFirst lets a Cancel or an Update stop an alert beside it from ever starting.
func newestFirst(messages []cap.Message) []int {
	order := make([]int, len(messages))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		return cmp.Or(messages[j].Sent.Compare(messages[i].Sent), len(messages[j].References)-len(messages[i].References))
	})
	return order
}

// takeCAP holds no lock, so a message that is slow to plan keeps no other waiting.
func (g *Gateway) takeCAP(ctx context.Context, by access.Actor, m cap.Message, options CAPOptions) (Accepted, error) {
	for {
		if accepted, err := g.tryCAP(ctx, by, m, options); !errors.Is(err, errChainMoved) {
			return accepted, err
		}
	}
}

// errChainMoved means that another message of the same incident was taken first.
var errChainMoved = errors.New("the incident has moved on")

func (g *Gateway) tryCAP(ctx context.Context, by access.Actor, m cap.Message, options CAPOptions) (Accepted, error) {
	d, reading, err := g.draftCAP(ctx, by, m, options)
	if err == nil {
		err = requireFor(by, d.Drill, "send")
	}
	if err != nil {
		return Accepted{ID: reading.ID}, err
	}
	if earlier, found := g.repeatOf(ctx, d.ID, d.Digest); found {
		return earlier, nil
	}
	if d.Unsent == nil {
		if err := g.attachAudio(ctx, by, d, reading); err != nil {
			return Accepted{ID: d.ID}, err
		}
	}
	// Once asked for, it must finish, whether or not the caller waits.
	accepted, err := g.accept(context.WithoutCancel(ctx), by, d)
	accepted.ID = reading.ID
	return accepted, err
}

func (g *Gateway) attachAudio(ctx context.Context, by access.Actor, d draft, reading cap.Reading) error {
	for i, text := range d.Texts {
		resource := reading.Audio[text.Language]
		if resource == nil {
			continue
		}
		audio, err := g.AddAudio(ctx, by, resource.Content)
		if _, refused := errors.AsType[Refusal](err); refused {
			d.Warnings = append(d.Warnings, fmt.Sprintf("%v; the text is spoken instead", err))
			continue
		} else if err != nil {
			return err
		}
		d.Texts[i].Audio = &audio
	}
	return nil
}

func (g *Gateway) draftCAP(ctx context.Context, by access.Actor, m cap.Message, options CAPOptions) (draft, cap.Reading, error) {
	c, moment := g.config.Load(), now()
	if options.Replay {
		m = m.Replayed(moment)
	}
	reading := m.Interpret(moment)
	realm := "live"
	if options.Replay || options.Drill || !by.Is(access.Dispatcher) {
		reading.Drill = reading.Drill || options.Replay || options.Drill
		realm, reading.ID = "drill", reading.ID+"-drill"
	}
	if options.Replay {
		realm = reading.ID
	}
	d := draft{Record: &alert.Record{Alert: reading.Alert, Digest: reading.Digest, By: by.Name, Unsent: reading.Unsent, Warnings: reading.Warnings}}
	if p := options.Priority; p != nil && (*p < 0 || *p > alert.MaxPriority) {
		return d, reading, refuse(Invalid, "priority: must be from 0 to 9")
	}
	if by.Automatic && m.Sender == c.Name && d.Unsent == nil {
		d.Unsent = &alert.Unsent{State: alert.Ignored, Reason: "it is our own alert, come back through a feed"}
	}
	// Targets given by hand do not make a test or a private message a public warning.
	if len(options.To) > 0 && d.Kind != alert.Warning && d.Kind != alert.AllClear && !options.Replay && !options.Drill && d.Unsent == nil {
		d.Unsent = &alert.Unsent{State: alert.Ignored, Reason: fmt.Sprintf("its kind is %s; send it as a drill, or add a route for that kind", d.Kind)}
	}
	if err := g.route(c, &d, options.Order); err != nil {
		return d, reading, err
	}
	if len(d.matched) > 0 && len(d.matched) < len(d.Topics) {
		// Another place's instructions could be the very opposite of ours.
		reading.Narrow(func(topic alert.Topic) bool {
			return slices.ContainsFunc(d.matched, func(ours alert.Topic) bool { return !c.Router.Apart(ours.Area, topic.Area) })
		})
	}
	if d.Texts = reading.Texts; c.Language != "" {
		d.Texts = alert.Prefer(d.Texts, c.Language)
	}
	if reading.Doubtful && reading.Unsent == nil && d.Unsent != nil && g.wouldReachSomeone(c, d.Alert, options.Order) {
		d.Unsent = &alert.Unsent{State: alert.Unrouted, Reason: fmt.Sprintf("it is severe, and only its words make its kind %s; read it, and send it by hand if it is real", d.Kind)}
	}
	err := g.chain(ctx, &d, m, reading, realm)
	d.review(c, by)
	g.holdIfMaybeSent(&d, by, m.Sent)
	return d, reading, err
}

func (g *Gateway) wouldReachSomeone(c *config.Config, a alert.Alert, order routing.Order) bool {
	a.Kind = alert.Warning
	plan, err := c.Router.Plan(a, order, g.people.Load(), &g.register)
	return err == nil && plan.Unsent == nil
}

// chain fits a draft into its incident.
func (g *Gateway) chain(ctx context.Context, d *draft, m cap.Message, reading cap.Reading, realm string) error {
	own, replacedKeys := m.Keys(realm)
	keys := append([]string{own}, replacedKeys...)
	var chain []cap.Link
	if err := g.store.Read(ctx, func(v *store.View) error {
		chain = v.Chain(keys)
		return nil
	}); err != nil {
		return err
	}
	if d.Incident = d.ID; len(chain) > 0 {
		d.Incident = chain[0].Incident
	}
	if d.Kind == "" { // An Ack, or something unreadable, changes nothing.
		return nil
	}
	link := cap.Link{
		Key: own, Incident: d.Incident, AlertID: d.ID, Sent: cmp.Or(m.Sent, d.Start),
		Cancel: d.Kind == alert.Cancel, Substance: reading.Substance,
	}
	d.provided = func(t *dispatch.Turn) error {
		if !slices.Equal(t.Chain(keys), chain) {
			return errChainMoved
		}
		return nil
	}
	d.alongside = func(t *dispatch.Turn) { saveLinks(t, link, replacedKeys, chain) }

	replaced, overtaken := cap.Place(link, replacedKeys, chain)
	named := len(replaced)
	replaced, err := g.replaceable(ctx, d, replaced)
	if err != nil {
		return err
	}
	if len(replacedKeys) > 0 && len(replaced) == 0 && (named > 0 || d.Kind == alert.Test || d.Kind == alert.Restricted) {
		link.Substance = "" // Nor must it overtake a warning that comes after it.
	}
	// An Update that has nothing to say must not silence the warning before it.
	if d.Kind == alert.Cancel || len(d.Topics) > 0 {
		for _, old := range replaced {
			d.Replaces = append(d.Replaces, old.AlertID)
		}
	}
	switch {
	case d.Kind == alert.Cancel:
		d.replacing = delivery.Stop{State: delivery.Cancelled, Reason: "cancelled by its issuer in " + d.ID}
		if len(replacedKeys) == 0 && len(replaced) == 0 {
			d.Warnings = append(d.Warnings, "it refers to no alert, so nothing was stopped")
		}
	case overtaken != nil:
		d.Waves, d.Unsent = nil, overtaken
	case reading.Unsent == nil && len(d.Replaces) > 0 && d.Kind != alert.AllClear:
		return g.takeOver(ctx, d, link, replaced)
	}
	return nil
}

func saveLinks(t *dispatch.Turn, link cap.Link, replacedKeys []string, chain []cap.Link) {
	merged := map[string]bool{link.Incident: true}
	for _, other := range chain {
		if !merged[other.Incident] {
			merged[other.Incident] = true
			t.MergeIncident(other.Incident, link.Incident)
		}
	}
	t.AddLink(link)
	for _, key := range replacedKeys {
		t.AddLink(cap.Link{Key: key, Incident: link.Incident, Sent: link.Sent, Cancel: link.Cancel})
	}
}
