package control

import (
	"context"

	"github.com/hayagane/hayagane/gateway/internal/alert"
	"github.com/hayagane/hayagane/gateway/internal/dispatch"
	"github.com/hayagane/hayagane/gateway/internal/store"
)

// find reads a record for the caller to keep.
func (g *Gateway) find(ctx context.Context, id string) (record *alert.Record, err error) {
	err = g.readAlert(ctx, id, func(_ *store.View, found *alert.Record) error {
		record = found
		return nil
	})
	return record, err
}

func (g *Gateway) readAlert(ctx context.Context, id string, look func(*store.View, *alert.Record) error) error {
	if !alert.ValidID(id) {
		return noSuchAlert(id)
	}
	return g.store.Read(ctx, func(v *store.View) error {
		record, found := v.Alert(id)
		if !found {
			return noSuchAlert(id)
		}
		return look(v, record)
	})
}

func (g *Gateway) changeAlert(ctx context.Context, id string, change func(*dispatch.Turn, *alert.Record) error) error {
	if !alert.ValidID(id) {
		return noSuchAlert(id)
	}
	return g.Engine.Do(ctx, func(t *dispatch.Turn) error {
		record, found := t.Find(id)
		if !found {
			return noSuchAlert(id)
		}
		return change(t, record)
	})
}

func noSuchAlert(id string) error { return refuse(NotFound, "no alert has the id %.130q", id) }
