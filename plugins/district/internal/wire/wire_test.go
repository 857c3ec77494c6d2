package wire

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/sdk/envelope"
)

var (
	moment   = time.UnixMilli(1_798_102_800_000)
	compare  = Compare{Entry{7, 1_798_102_800_000}, 99}
	messages = []Message{
		&Fragment{[4]byte{1, 2, 3, 4}, 1, 2, []byte("piece")}, &Shard{7, 3, []byte("shard")}, &Part{7, 300, []byte("part")},
		&Catalogue{true, moment, 5, 0, MaxNumber, []Entry{compare.Entry}}, &compare, &Holding{compare, Sum(nil), true, false},
		&Want{7, 99, SetOf(1, 2, 3, 300)}, &Served{7, 99, nil}, (*Confirmed)(&compare), &Ack{99},
		&Report{envelope.StampAt(moment), Verified, 7, SetOf(0, 4), 2816, "直した"},
	}
	manifest = &Manifest{
		Entry: compare.Entry, To: SetOf(1, 2, 5), Off: SetOf(2), Label: "coast", Start: moment, Latest: moment.Add(time.Minute),
		Priority: 9, Drill: true, Format: Text, Language: "ja", Size: 18_000_000, PartSize: MaxPartSize, Root: Sum(nil),
	}
)

func identity(digit string) *Identity {
	made, _ := ReadIdentity(strings.Repeat(digit, 64))
	return made
}

func tableOf(centre, station *Identity) *Table {
	return &Table{
		Revision: 5, BySlot: true, Slot: time.Minute, Patience: time.Second, Sweep: time.Hour, Centre: Member{Key: centre.Public},
		Stations: []Member{{1, "北", station.Public, netip.MustParseAddrPort("[::1]:8476"), []string{"coast"}}},
	}
}

func TestEveryMessageSurvivesAndNoneIsReadCutShort(t *testing.T) {
	for _, m := range messages {
		packet := Encode(m)
		if got := Decode(packet); !reflect.DeepEqual(got, m) {
			t.Errorf("%+v came back as %+v", m, got)
		}
		for length := range packet {
			if reflect.DeepEqual(Decode(packet[:length]), m) {
				t.Errorf("%+v was read from %d bytes", m, length)
			}
		}
		if packet[0]++; Decode(packet) != nil {
			t.Errorf("%+v was read in another version", m)
		}
	}
}

// The checksum is zlib's.
func TestBytesAreThoseOfTheDocumentedExample(t *testing.T) {
	packet := Encode(&Want{7, 192, SetOf(1, 2, 3, 300)})
	if got := hex.EncodeToString(Frame(packet)); got != "c0d10707dbdc01020103a802010f7dc53dc0" {
		t.Errorf("got %s", got)
	}
}

func TestOnlyWhatTheCentreSignedIsBelieved(t *testing.T) {
	centre, station := identity("1"), identity("2")
	for _, d := range []Document{manifest, tableOf(centre, station)} {
		signed := centre.Sign(d)
		if got := centre.Signing.Verify(signed); !reflect.DeepEqual(got, d) {
			t.Errorf("%+v came back as %+v", d, got)
		}
		if centre.Signing.Verify(station.Sign(d)) != nil {
			t.Error("a station's signature passed for the centre's")
		}
		for i := range signed {
			changed := bytes.Clone(signed)
			if changed[i] ^= 1; centre.Signing.Verify(changed) != nil {
				t.Errorf("byte %d is not under the signature", i)
			}
		}
	}
}

func TestLargestOfEachKindFits(t *testing.T) {
	centre, station := identity("1"), identity("2")
	table, long := tableOf(centre, station), strings.Repeat("x", MaxName)
	table.Stations = slices.Repeat([]Member{{MaxID, long, station.Public, netip.MustParseAddrPort("[2001:db8:1111:2222:3333:4444:5555:6666]:65535"), slices.Repeat([]string{long}, MaxGroups)}}, MaxStations)
	table.Handovers = make([]Handover, MaxHandovers)
	var joined []byte
	var assembler Assembler
	for _, m := range slices.Backward(Split(centre.Sign(table), MinPartSize)) {
		joined = assembler.Put(Decode(Encode(m)).(*Fragment))
	}
	if centre.Signing.Verify(joined) == nil {
		t.Error("the largest table cannot be sent")
	}
	var scattered []int
	for i := range 2 * MaxRuns {
		scattered = append(scattered, i*2500)
	}
	for _, m := range []Message{
		&Part{MaxNumber, maxMember, make([]byte, MaxPartSize)},
		&Catalogue{Clock: moment, Table: maxMillis, Last: MaxNumber, Entries: slices.Repeat([]Entry{{MaxNumber, maxMillis}}, MaxEntries)},
		&Report{1 << 63, Plea, MaxNumber, SetOf(scattered...).Head(), MaxNumber, strings.Repeat("x", MaxDetail)},
	} {
		if sealed := station.Seal(m, MaxID, &table.Centre); len(sealed) > MaxPacket || Decode(Encode(m)) == nil {
			t.Errorf("a %T takes %d bytes", m, len(sealed))
		}
	}
}

func TestSealedPacketOpensOnlyAtItsReceiver(t *testing.T) {
	centre, station := identity("1"), identity("2")
	table := tableOf(centre, station)
	sealed := station.Seal(&compare, 1, &table.Centre)
	if m, from := centre.Open(sealed, table); !reflect.DeepEqual(m, &compare) || from.ID != 1 {
		t.Fatalf("got %+v from %+v", m, from)
	}
	for name, opened := range map[string]func() (Message, *Member){
		"turned round":    func() (Message, *Member) { return station.Open(sealed, table) },
		"overheard":       func() (Message, *Member) { return identity("3").Open(sealed, table) },
		"from a stranger": func() (Message, *Member) { return centre.Open(identity("3").Seal(&compare, 1, &table.Centre), table) },
	} {
		if m, _ := opened(); m != nil {
			t.Errorf("a packet that was %s was opened", name)
		}
	}
}

func TestReportFitsOneSMS(t *testing.T) {
	plea := &Report{Stamp: envelope.StampAt(moment) + 5, News: Plea, Number: MaxNumber, Set: SetOf(500_000, 500_002, 500_004, 500_009), Detail: strings.Repeat("あ", 60)}
	text, err := plea.Envelope(envelope.MaxDevice).Seal(envelope.Text, envelope.NewKey())
	sealed, _ := envelope.Read(text)
	got, unread := ReportIn(sealed.Envelope)
	if err != nil || unread != nil || got.Stamp != plea.Stamp || got.Number != plea.Number || !slices.Equal(got.Set, Set{{500_000, 1}, {500_002, 1}, {500_004, 6}}) {
		t.Errorf("got %+v, %v, %v", got, err, unread)
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range messages {
		f.Add(Encode(m))
	}
	centre := identity("1")
	table := tableOf(centre, identity("2"))
	var assembler Assembler
	f.Fuzz(func(t *testing.T, packet []byte) {
		if m, _ := centre.Open(packet, table); m != nil {
			t.Errorf("%+v was opened without a key", m)
		}
		m := Decode(packet)
		if m != nil && !reflect.DeepEqual(Decode(Encode(m)), m) {
			t.Errorf("%+v does not survive", m)
		}
		if fragment, is := m.(*Fragment); is && len(assembler.Put(fragment)) > maxDocument+MaxPacket || len(assembler.unfinished) > mostUnfinished {
			t.Error("fragments outgrew their limit")
		}
	})
}

func FuzzDocument(f *testing.F) {
	centre := identity("1")
	rekeyed := tableOf(centre, identity("2"))
	rekeyed.Handovers = []Handover{identity("3").HandOver(centre.Signing)}
	for _, d := range []Document{manifest, tableOf(centre, identity("2")), rekeyed} {
		signed := centre.Sign(d)
		f.Add(signed[:len(signed)-64])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if d := readDocument(body); d != nil && !reflect.DeepEqual(centre.Signing.Verify(centre.Sign(d)), d) {
			t.Errorf("%+v does not survive", d)
		}
	})
}

func FuzzReportIn(f *testing.F) {
	f.Add(int(Plea), "1+3,300+1;")
	f.Add(int(Missed), "9+1,2+0;the channel was busy")
	f.Fuzz(func(t *testing.T, code int, text string) {
		if m, err := ReportIn(envelope.Envelope{Issued: moment, Code: code, Text: text}); err == nil && !reflect.DeepEqual(Decode(Encode(m)), m) {
			t.Errorf("%+v does not survive", m)
		}
	})
}

func FuzzDeframerFindsAPacketAfterAnyNoise(f *testing.F) {
	f.Add([]byte{escape}, []byte{frameEnd, escape, escapedEnd})
	f.Add(bytes.Repeat([]byte{1}, 3*MaxPacket), []byte("packet"))
	f.Fuzz(func(t *testing.T, noise, packet []byte) {
		if len(packet) == 0 || len(packet) > MaxPacket {
			return
		}
		var frames Deframer
		var last []byte
		for _, b := range slices.Concat(noise, Frame(packet)) {
			frames.Feed([]byte{b}, func(got []byte) { last = bytes.Clone(got) })
		}
		if !bytes.Equal(last, packet) {
			t.Errorf("got %x", last)
		}
	})
}
