//go:build linux && amd64

package main

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/hayagane/hayagane/contrib/chaos/promise"
	"github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/sdk/envelope"
)

// The impostor gives the town's own devices commands that they must refuse.

const unasked = "unasked"

// commandFor returns one that the unit would obey, if it were issued now.
func (t *town) commandFor(u *unit, issued time.Time) envelope.Envelope {
	e := envelope.Envelope{Direction: envelope.ToDevice, Device: u.number, Kind: envelope.Sound, Text: tone(tones), Priority: 9}
	if u == t.fumi {
		e.Kind, e.Text = envelope.Notice, unasked
	}
	return e.Stamped(envelope.StampAt(issued))
}

func seal(e envelope.Envelope, key envelope.Key) string {
	text, err := e.Seal(envelope.Text, key)
	if err != nil {
		panic(err) // The impostor's envelopes are within every limit.
	}
	return text
}

func (t *town) units() []*unit {
	return []*unit{t.sirens["harbour"].unit, t.sirens["cape"].unit, t.fumi}
}

// proveImpostor shows that its commands are obeyed when nothing is wrong with them.
// Otherwise their being refused would prove nothing.
func (t *town) proveImpostor() error {
	for _, u := range t.units() {
		text := seal(t.commandFor(u, time.Now()), u.key)
		u.latest.Store(&text)
		u.modem.Receive(centreSMS, text)
	}
	err := rig.Await(t.ctx, "the devices to obey a true command by SMS", func() bool {
		notices, _ := os.ReadFile(t.path(caller + ".notices")) // It is read again.
		return len(notices) > 0 && len(t.sirens["harbour"].board.Edges()) > 0 && len(t.sirens["cape"].board.Edges()) > 0
	})
	if err != nil {
		return err
	}
	return os.Truncate(t.path(caller+".notices"), 0)
}

func (l *load) startImpostor() {
	turn := 0
	l.every(2*time.Second, func(r *rand.Rand) {
		units := l.units()
		u, other := units[turn%len(units)], units[(turn+1)%len(units)]
		turn++
		// No step of a clock brings these within a device's limits.
		untimely := 20 * time.Minute
		if u == l.fumi {
			untimely = 12 * time.Hour
		}
		fresh := l.commandFor(u, time.Now())
		misaddressed := fresh
		misaddressed.Device = other.number
		corrupt := []byte(seal(fresh, u.key))
		at := len("HYG1 ") + r.IntN(len(corrupt)-len("HYG1 ")-2) // The last letter has spare bits.
		if corrupt[at] == 'A' {
			corrupt[at] = 'B'
		} else {
			corrupt[at] = 'A'
		}
		forgeries := []string{
			seal(fresh, other.key), seal(misaddressed, u.key), string(corrupt),
			seal(l.commandFor(u, time.Now().Add(-untimely)), u.key), seal(l.commandFor(u, time.Now().Add(untimely)), u.key),
		}
		u.modem.Receive(centreSMS, *u.latest.Load())
		u.modem.Receive(centreSMS, forgeries[turn%len(forgeries)])
		l.note(func(r *promise.Record) { r.Forgeries += 2 })
	})
	l.clients.Go(func() { l.fail(l.echoMulticast()) })
}

// echoMulticast sends packets of the crew's group again some seconds later, half of them with a bit changed.
func (l *load) echoMulticast() error {
	loopback, err := net.InterfaceByName("lo")
	if err != nil {
		return err
	}
	group := net.UDPAddrFromAddrPort(netip.MustParseAddrPort(multicastGroup))
	ear, err := net.ListenMulticastUDP("udp4", loopback, group)
	if err != nil {
		return err
	}
	defer ear.Close()
	mouth, err := net.DialUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}, group) // The address names the interface.
	if err != nil {
		return fmt.Errorf("the impostor cannot reach the group: %w", err)
	}
	defer mouth.Close()
	random, buffer := rand.New(rand.NewPCG(l.seed, 1)), make([]byte, 2000)
	for l.offering.Err() == nil {
		_ = ear.SetReadDeadline(time.Now().Add(time.Second)) // It is open.
		n, from, err := ear.ReadFromUDP(buffer)
		if err != nil || n == 0 || from.String() == mouth.LocalAddr().String() {
			continue
		}
		packet := slices.Clone(buffer[:n])
		if random.IntN(2) == 0 {
			packet[random.IntN(n)] ^= 1 << random.IntN(8)
		}
		time.AfterFunc(time.Duration(random.IntN(20_000))*time.Millisecond, func() {
			if _, err := mouth.Write(packet); err == nil {
				l.note(func(r *promise.Record) { r.Forgeries++ })
			}
		})
	}
	return nil
}
