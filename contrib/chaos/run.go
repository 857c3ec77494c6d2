//go:build linux && amd64

package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"sync"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
)

func run(ctx context.Context, dir string, lasts time.Duration, seed uint64) (err error) {
	if err := furnishSandbox(); err != nil {
		return err
	}
	t := settle(ctx, dir)
	defer func() { err = errors.Join(err, t.leave()) }()
	if t.try(t.proveImpostor); t.err != nil {
		return t.err
	}
	say("the town is up")
	began := time.Now()
	watching, stopWatching := context.WithCancel(t.ctx)
	var watchers sync.WaitGroup
	defer watchers.Wait()
	defer stopWatching()
	watchers.Go(func() { t.fail(t.readNotices(watching)) })
	for _, name := range terminalNames {
		watchers.Go(func() { t.fail(t.listenTo(watching, name)) })
	}

	offering, stopOffering := context.WithCancel(t.ctx)
	l := &load{town: t, offering: offering, seed: seed << 32}
	l.start()
	l.clients.Go(func() { t.watchVitals(offering) })
	l.wreak(lasts, seed)
	stopOffering()
	l.clients.Wait()
	t.awaitBacklog(false)

	record, verdict, err := t.judge(began)
	if err = cmp.Or(context.Cause(t.ctx), err); err != nil {
		return err
	}
	say("%d refusals with 503", l.refusals.Load())
	if content, err := json.Marshal(record); err == nil {
		t.fail(os.WriteFile(t.path("record.json"), content, 0o600))
	}
	return errors.Join(present(record, verdict, lasts), context.Cause(t.ctx))
}

// wreak plays the short plan, or else rounds that a seed chooses.
func (l *load) wreak(lasts time.Duration, seed uint64) {
	const calm = 4 * time.Second
	pause(l.ctx, calm)
	if lasts == 0 {
		for _, r := range shortPlan {
			if l.ctx.Err() == nil {
				l.play(r)
			}
		}
	}
	d := dealer{random: rand.New(rand.NewPCG(seed, 0)), isFullNext: true}
	for began := time.Now(); time.Since(began) < lasts && l.ctx.Err() == nil; pause(l.ctx, 2*calm) {
		l.play(d.deal(float64(time.Since(began)) / float64(lasts)))
	}
}

// judge gives the devices a while to play what they have been given, and to report their last alarms.
func (t *town) judge(began time.Time) (promise.Record, promise.Verdict, error) {
	t.auditOrders()
	for patience := time.Now().Add(time.Minute); ; {
		record, err := t.audit(began)
		verdict := promise.Check(record)
		if err != nil || len(verdict.Breaches[promise.NothingLost]) == 0 || time.Now().After(patience) || !pause(t.ctx, 2*time.Second) {
			return record, verdict, err
		}
	}
}

// fail ends the run, which cannot be judged, unless err is nil.
func (t *town) fail(err error) {
	if err != nil {
		t.abort(err)
	}
}
