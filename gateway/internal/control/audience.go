package control

import (
	"context"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

const audiencePage = 2000

// eachDelivery visits all that an alert has been for so far, as one snapshot.
// Those whose deliveries are yet to be created come as new ones.
func (g *Gateway) eachDelivery(ctx context.Context, id string, visit func(r *alert.Record, wave int, d delivery.Delivery)) error {
	return g.readAlert(ctx, id, func(v *store.View, record *alert.Record) error {
		for after := 0; ; {
			page := v.Deliveries(record.Seq, after, "", audiencePage)
			if len(page) == 0 {
				break
			}
			for _, d := range page {
				after = d.Key.N()
				visit(record, record.WaveOf(d.Planned()), d.Delivery)
			}
		}
		for wave := range record.Waves {
			if record.Begun(wave) {
				for _, recipient := range v.Uncreated(store.KeyOf(record.Seq, record.First(wave)), record.Waves[wave].Size) {
					visit(record, wave, delivery.New(recipient))
				}
			}
		}
		return nil
	})
}

// An audience gathers people from earlier alerts, each once, under the policy
// they had. It carries over no siren, call, quorum or escalation.
type audience struct {
	waves   []alert.Wave
	waveFor map[audienceKey]int
	has     map[string]bool
}

type audienceKey struct {
	alert int64
	wave  int
}

func newAudience() *audience {
	return &audience{waveFor: map[audienceKey]int{}, has: map[string]bool{}}
}

func (a *audience) add(from *alert.Record, wave int, d delivery.Delivery) {
	if a.has[d.Target] || d.Siren || d.Call != nil || d.Chair || d.Target == delivery.Erased {
		return
	}
	a.has[d.Target] = true
	at, ok := a.waveFor[audienceKey{from.Seq, wave}]
	if !ok {
		old := from.Waves[wave]
		at = len(a.waves)
		a.waveFor[audienceKey{from.Seq, wave}] = at
		a.waves = append(a.waves, alert.Wave{Route: old.Route, PolicyName: old.PolicyName, Policy: old.Policy, Quiet: old.Quiet})
	}
	a.waves[at].Recipients = append(a.waves[at].Recipients, d.Recipient())
	a.waves[at].Size++
}

// identify names someone who has answered a call, by the directory if it has them.
func (g *Gateway) identify(address string) delivery.Recipient {
	if entry := g.people.Load().Owner(address); entry != nil {
		return delivery.Recipient{Target: "id:" + entry.ID, Name: entry.Name, Language: entry.Language}
	}
	return delivery.Recipient{Target: address}
}
