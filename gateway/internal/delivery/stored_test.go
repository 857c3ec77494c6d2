package delivery_test

import (
	"encoding/hex"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/delivery"
	"github.com/hayagane/hayagane/gateway/internal/pack"
)

// filled gives every field, at any depth, a value of its own.
func filled[T any]() (value T) {
	n := 0
	var fill func(v reflect.Value)
	fill = func(v reflect.Value) {
		switch n++; {
		case v.Type() == reflect.TypeFor[time.Time]():
			v.Set(reflect.ValueOf(time.Unix(1e9+int64(n), int64(n)).UTC()))
		case v.CanInt():
			v.SetInt(int64(n))
		case v.CanUint():
			v.SetUint(uint64(n))
		case v.Kind() == reflect.String:
			v.SetString(fmt.Sprint(n))
		case v.Kind() == reflect.Bool:
			v.SetBool(true)
		case v.Kind() == reflect.Pointer:
			v.Set(reflect.New(v.Type().Elem()))
			fill(v.Elem())
		case v.Kind() == reflect.Slice:
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
			fill(v.Index(0))
		case v.Kind() == reflect.Map:
			element := reflect.New(v.Type().Elem()).Elem()
			fill(element)
			v.Set(reflect.MakeMap(v.Type()))
			v.SetMapIndex(reflect.ValueOf("key"), element)
		default:
			for _, field := range v.Fields() {
				fill(field)
			}
		}
	}
	fill(reflect.ValueOf(&value).Elem())
	return value
}

func comesBack[T any](t *testing.T, value T, fields func(*T, *pack.Coder)) {
	t.Helper()
	var back T
	if err := pack.Read(pack.Write(&value, fields), &back, fields); err != nil || !reflect.DeepEqual(back, value) {
		t.Errorf("%+v came back as %+v, %v", value, back, err)
	}
}

func TestEveryFieldIsStored(t *testing.T) {
	comesBack(t, filled[delivery.Delivery](), delivery.Stored)
	comesBack(t, delivery.Delivery{}, delivery.Stored)
	comesBack(t, filled[[]delivery.Recipient](), delivery.StoredRecipients)
}

func TestFirstStoredFormatStillReads(t *testing.T) {
	stored, _ := hex.DecodeString("020232023302340a0c0202020b02066b6579043133021e0431360431372402020432330432343234043237380432393c3e" +
		"4002c2a8d6b9074202c4a8d6b907444602066b65794a02066b657904333950043431025802daa8d6b9075a043436043437043438")
	var got delivery.Delivery
	err := pack.Read(stored, &got, delivery.Stored)
	if err != nil || got.Target != "2" || got.State != "16" || got.Paths[0].Address != "24" || got.Paths[0].ReplyCode != "41" || got.Timeline[0].Detail != "48" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestDamagedOrLaterDeliveryIsRefused(t *testing.T) {
	whole := pack.Write(new(filled[delivery.Delivery]()), delivery.Stored)
	for size := range len(whole) {
		if pack.Read(whole[:size], new(delivery.Delivery), delivery.Stored) == nil {
			t.Errorf("%d bytes of %d were taken for a delivery", size, len(whole))
		}
	}
	whole[0] += 2
	if err := pack.Read(whole, new(delivery.Delivery), delivery.Stored); err == nil || !strings.Contains(err.Error(), "format") {
		t.Errorf("a later version gave %v", err)
	}
}

func FuzzStored(f *testing.F) {
	f.Add(pack.Write(new(filled[delivery.Delivery]()), delivery.Stored))
	f.Fuzz(func(t *testing.T, data []byte) {
		var d delivery.Delivery
		if pack.Read(data, &d, delivery.Stored) == nil {
			comesBack(t, d, delivery.Stored)
		}
	})
}
