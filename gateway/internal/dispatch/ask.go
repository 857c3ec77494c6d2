package dispatch

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"

	"github.com/hayagane/hayagane/gateway/internal/cluster"
	"github.com/hayagane/hayagane/sdk"
)

// A question is a command for a channel on another node. With no channel, it asks
// that node to catch up.
type question struct {
	ID        string            `json:"id"`
	From      int64             `json:"from"`
	Channel   string            `json:"channel,omitempty"`
	Command   string            `json:"command,omitempty"`
	Arguments map[string]string `json:"arguments,omitempty"`
}

type answer struct {
	ID        string `json:"id"`
	Words     string `json:"words,omitempty"`
	Failure   string `json:"failure,omitempty"`
	Permanent bool   `json:"permanent,omitempty"`
}

func (e *Engine) ask(ctx context.Context, run int64, q question) (string, error) {
	q.ID, q.From = rand.Text(), e.run
	answered := make(chan answer, 1)
	e.asked.Store(q.ID, answered)
	defer e.asked.Delete(q.ID)
	if err := e.Do(ctx, func(t *Turn) error {
		node := t.memory.Find(run)
		if node == nil {
			return ErrNotRunning
		}
		letter := t.letterTo(node)
		letter.Questions = append(letter.Questions, q)
		return nil
	}); err != nil {
		return "", err
	}
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case a := <-answered:
		if a.Permanent {
			return "", sdk.Permanent("%s", a.Failure)
		} else if a.Failure != "" {
			return "", errors.New(a.Failure)
		}
		return a.Words, nil
	}
}

func (e *Engine) hear(a answer) {
	if answered, waiting := e.asked.LoadAndDelete(a.ID); waiting {
		answered.(chan answer) <- a
	}
}

func (e *Engine) consider(q question) {
	ctx, cancel := context.WithTimeout(e.life, orderTimeout)
	defer cancel()
	e.mu.Lock()
	catchUp := e.settings.CatchUp
	e.mu.Unlock()
	a, err := answer{ID: q.ID}, ErrNotRunning
	if q.Channel == "" {
		err = catchUp(ctx)
	} else if plugin, _ := e.commanded(q.Channel); plugin != nil {
		a.Words, err = plugin.Command(ctx, q.Command, q.Arguments)
	}
	if err != nil {
		a.Failure, a.Permanent = err.Error(), sdk.ClassOf(err) == sdk.ClassPermanent
	}
	e.post(func(t *Turn) {
		if node := t.memory.Find(q.From); node != nil {
			letter := t.letterTo(node)
			letter.Answers = append(letter.Answers, a)
		}
	})
}

// Settle returns once every other node has read its mail and run [Settings.CatchUp], so that
// a change holds wherever the next request lands. A silent node is given up after a lease;
// it catches up by itself.
func (e *Engine) Settle(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, cluster.Lease)
	defer cancel()
	if e.Sync(ctx) != nil {
		return
	}
	var asking sync.WaitGroup
	for _, node := range e.Roster().Nodes {
		if node.Run != e.run && !node.Doubtful {
			asking.Go(func() { _, _ = e.ask(ctx, node.Run, question{}) })
		}
	}
	asking.Wait()
}
