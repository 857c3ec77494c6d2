package protocol

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/hayagane/hayagane/plugins/district/internal/wire"
	"github.com/hayagane/hayagane/sdk/envelope"
)

const (
	// mostReports wait for the centre; the oldest makes room. mostAtOnce are in flight.
	mostReports, mostAtOnce = 1000, 16
	longestSilence          = time.Minute
	// Texts cost money, so they are repeated slowly.
	textAgain, longestTextSilence = 5 * time.Minute, 6 * time.Hour
)

// An outgoing report has not been acknowledged.
type outgoing struct {
	wire.Report
	tries, texts   int
	next, nextText time.Time
}

// subject is alike for reports of which only the latest matters.
func subject(r wire.Report) [2]uint64 {
	switch r.News {
	case wire.Local:
		return [2]uint64{uint64(r.News), uint64(r.Stamp)}
	case wire.Plea, wire.Trouble:
		return [2]uint64{uint64(r.News), uint64(r.Number)}
	default:
		return [2]uint64{0, uint64(r.Number)}
	}
}

func (s *Station) post(r wire.Report) {
	s.Stamp = max(s.Stamp+1, envelope.StampAt(s.now))
	r.Stamp, r.Detail = s.Stamp, wire.Clip(r.Detail, wire.MaxDetail)
	fresh := &outgoing{Report: r}
	s.Outbox = slices.DeleteFunc(s.Outbox, func(o *outgoing) bool {
		isOutdated := subject(o.Report) == subject(r)
		if isOutdated && r.News == wire.Plea { // Or each fruitless turn would cost a text.
			fresh.texts, fresh.nextText = o.texts, o.nextText
		}
		return isOutdated
	})
	s.Outbox = append(s.Outbox[max(len(s.Outbox)+1-mostReports, 0):], fresh)
	s.isDirty = true
}

func (s *Station) tendOutbox() {
	s.Outbox = slices.DeleteFunc(s.Outbox, func(o *outgoing) bool {
		b := s.Broadcasts[o.Number]
		return o.News == wire.Plea && (b == nil || !b.isMending())
	})
	for _, o := range s.Outbox[max(len(s.Outbox)-mostAtOnce, 0):] {
		if !s.now.Before(o.next) {
			s.send(wire.CentreID, &o.Report)
			o.tries, o.next = o.tries+1, s.now.Add(doubled(s.table.Patience, o.tries, longestSilence))
		}
		if o.nextText.IsZero() {
			o.nextText = s.now.Add(s.config.TextAfter)
		}
		// A copy that is merely on its way is not worth a text.
		isNews := o.News != wire.Received || o.Detail != ""
		if isNews && !s.now.Before(o.nextText) && s.site.Text(o.Report) {
			o.texts, o.nextText = o.texts+1, s.now.Add(doubled(textAgain, o.texts, longestTextSilence))
		}
	}
}

// Acknowledged takes the centre's word that it has stored a report. Only an empty outbox is
// worth saving at once, since a report that is repeated does no harm.
func (s *Station) Acknowledged(now time.Time, stamp envelope.Stamp) {
	s.now = now
	s.Outbox = slices.DeleteFunc(s.Outbox, func(o *outgoing) bool { return o.Stamp == stamp })
	s.isDirty = s.isDirty || len(s.Outbox) == 0
}

// Used logs a local broadcast at the centre.
func (s *Station) Used(now time.Time, words string) {
	s.now = now
	s.post(wire.Report{News: wire.Local, Detail: words})
	s.finish()
}

// SetEquipment says what is wrong with the transmitter or the links, or nothing.
func (s *Station) SetEquipment(fault string) { s.equipment = fault }

func (s *Station) trouble() string {
	var faults []string
	diskFault := s.saveFault
	first := wire.MaxNumber
	for number, b := range s.Broadcasts {
		if b.diskFault != nil && number <= first && s.saveFault == nil {
			first, diskFault = number, b.diskFault
		}
	}
	if diskFault != nil {
		faults = append(faults, "its disk cannot be written; free some space or replace it: "+diskFault.Error())
	}
	if s.id < 0 {
		faults = append(faults, "it is no longer in the centre's table; enrol it again")
	} else if s.table.Member(s.id).Key != s.config.Identity.Public {
		faults = append(faults, "its key has been changed at the centre; put the new one in its config")
	}
	if s.equipment != "" {
		faults = append(faults, s.equipment)
	}
	return strings.Join(faults, ". ")
}

func (s *Station) tendTrouble() {
	if trouble := s.trouble(); trouble != s.Trouble {
		s.Trouble = trouble
		s.site.Log("the station's trouble has changed", "now", cmp.Or(trouble, "none"))
		s.post(wire.Report{News: wire.Trouble, Detail: trouble})
	}
}
