package promise

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

func at(seconds float64) time.Time {
	return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(seconds * float64(time.Second)))
}

// deliver adds an order that is accepted at once, and arrives at some times.
func (r *Record) deliver(alert, channel string, priority int, posted float64, arrivals ...float64) *Order {
	r.Orders = append(r.Orders, Order{
		Alert: alert, To: "id:" + channel + "-end", Channel: channel, Priority: priority, Path: []string{"gateway", channel, channel + "-end"},
		Posted: at(posted), Accepted: at(posted), State: "confirmed", DeliveryID: alert + ".1", Attempts: len(arrivals),
	})
	for _, seconds := range arrivals {
		r.Acts = append(r.Acts, Act{Alert: alert, To: "id:" + channel + "-end", At: at(seconds)})
	}
	return &r.Orders[len(r.Orders)-1]
}

// harm adds a fault from 1000 s to 1010 s.
func (r *Record) harm(kind Kind, target string) *Fault {
	r.Faults = append(r.Faults, Fault{Kind: kind, Target: target, Began: at(1000), Ended: at(1010), Recovered: at(1012)})
	return &r.Faults[len(r.Faults)-1]
}

// bystand has hooks take so long during the freezing of another channel, and 0.1 s otherwise.
func (r *Record) bystand(delay float64) {
	r.harm(Freeze, "voice")
	for i := range 3 {
		r.deliver(fmt.Sprint("calm-", i), "hook", 5, float64(i), float64(i)+0.1)
		r.deliver(fmt.Sprint("meanwhile-", i), "hook", 5, float64(1001+i), float64(1001+i)+delay)
	}
}

// queue has five routine texts leave a second apart, with an urgent one behind them.
func (r *Record) queue(urgentLeaves float64) {
	for i := range 5 {
		r.deliver(fmt.Sprint("routine-", i), "sms", 1, 0, float64(1+i))
	}
	r.deliver("urgent", "sms", 9, 0.5, urgentLeaves)
}

// live adds a process whose signs change evenly over a long life.
func (r *Record) live(gain Sample) {
	const minutes = 20
	life := Life{Name: "gateway"}
	for i := range minutes + 1 {
		share := float64(i) / float64(minutes)
		life.Samples = append(life.Samples, Sample{
			at(float64(60 * i)), 50 + share*gain.Goroutines, 20 + share*gain.Descriptors, 10 + share*gain.Heap, 60 + share*gain.Resident,
		})
	}
	r.Lives = append(r.Lives, life)
}

func (r *Record) hold(on float64, off time.Time) {
	r.Holds = append(r.Holds, Hold{Device: "link-end", On: at(on), Off: off, Longest: 10 * time.Second, Guard: time.Second})
}

var twiceByCarrier = Report{Offered: 1, Acknowledged: 1, Stored: 2, Anonymous: Order{Path: []string{"carrier"}, Posted: at(1000)}}

func TestEachBreachIsLaidToItsPromise(t *testing.T) {
	for _, c := range []struct {
		name   string
		write  func(r *Record)
		broken Promise
		words  string
	}{
		{"an alert that never arrives", func(r *Record) { r.deliver("a", "sms", 5, 0) }, NothingLost, "never arrived"},
		{"one that the gateway forgot", func(r *Record) { r.deliver("a", "sms", 5, 0, 1).State = "" }, NothingLost, "forgotten"},
		{"one that never ends", func(r *Record) { r.deliver("a", "sms", 5, 0, 1).State = "pending" }, NothingLost, "never ended"},
		{"a text that fails in a crash", func(r *Record) { r.harm(Kill, "gateway"); r.deliver("a", "sms", 5, 1001).State = "failed" }, NothingLost, "failed"},
		{"a silent siren that is shown as sounding", func(r *Record) { r.harm(Kill, "link-end"); r.deliver("a", "link", 5, 1001).Device = Actuator }, NothingLost, "confirmed"},
		{"a command refused for a small step", func(r *Record) {
			r.harm(Step, "gateway").By = 40 * time.Second
			o := r.deliver("a", "link", 5, 1001)
			o.Device, o.State = Actuator, "failed"
		}, NothingLost, "failed"},
		{"one that is played when a wrong date comes", func(r *Record) { r.harm(Step, "gateway"); r.deliver("a", "crew", 5, 1001, 1300) }, NothingLost, "only at"},
		{"an alarm that was acknowledged and not stored", func(r *Record) { r.Reports["fire"] = Report{Offered: 2, Acknowledged: 2, Stored: 1} }, NothingLost, "fire"},
		{"a backlog that outlasts its fault", func(r *Record) { r.harm(Step, "gateway").Recovered = at(1100) }, NothingLost, "held up"},

		{"a repeat with no fault", func(r *Record) { r.deliver("a", "sms", 5, 0, 1, 2) }, OncePerID, "again"},
		{"a repeat in another channel's fault", func(r *Record) { r.harm(Kill, "voice"); r.deliver("a", "sms", 5, 999, 999, 1005) }, OncePerID, "again"},
		{"a repeat of what was long done", func(r *Record) { r.harm(Kill, "gateway"); r.deliver("a", "sms", 5, 900, 900, 1011) }, OncePerID, "again"},
		{"a repeat for a full disk", func(r *Record) { r.harm(Fill, "gateway"); r.deliver("a", "sms", 5, 999, 1000, 1011) }, OncePerID, "again"},
		{"more copies than attempts", func(r *Record) { r.harm(Kill, "sms"); r.deliver("a", "sms", 5, 999, 999, 1011).Attempts = 1 }, OncePerID, "again"},
		{"a siren that sounds again after a kill", func(r *Record) {
			r.harm(Kill, "link-end")
			r.deliver("a", "link", 5, 999, 999, 1011).Device = Actuator
		}, OncePerID, "again"},
		{"a station that airs again after the gateway's kill", func(r *Record) {
			r.harm(Kill, "gateway")
			r.deliver("a", "radio", 5, 999, 999, 1011).Device = Player
		}, OncePerID, "again"},
		{"another id", func(r *Record) { r.deliver("a", "hook", 5, 0, 1); r.Acts[0].DeliveryID = "a.2" }, OncePerID, "a.2"},
		{"an alarm that is raised twice", func(r *Record) { r.Reports["fire"] = Report{Offered: 1, Acknowledged: 1, Stored: 2} }, OncePerID, "fire"},
		{"a carrier's text that is stored twice with no fault", func(r *Record) { r.Reports["text"] = twiceByCarrier }, OncePerID, "text"},
		{"a call after its cancel", func(r *Record) { r.deliver("a", "voice", 5, 0, 15).Cancelled = at(1) }, OncePerID, "cancelled"},

		{"a channel that waits for a frozen one", func(r *Record) { r.bystand(3) }, Independent, "during freeze voice"},
		{"one slow order on a sound path", func(r *Record) { r.deliver("a", "hook", 5, 0, 30) }, Independent, "sound path"},

		{"an urgent text that waits its turn", func(r *Record) { r.queue(6) }, UrgentFirst, "passed by 5"},
		{"an urgent text that takes no line", func(r *Record) { r.deliver("a", "sms", 9, 0, 30) }, UrgentFirst, "sound path"},

		{"a forgery that is obeyed", func(r *Record) { r.Acts = []Act{{Alert: "tone-6", To: "id:cape", At: at(1)}} }, OnlyAuthentic, "tone-6"},
		{"another's command that is obeyed", func(r *Record) {
			r.deliver("a", "link", 5, 0, 1)
			r.Acts = append(r.Acts, Act{Alert: "a", To: "id:cape", At: at(1)})
		}, OnlyAuthentic, "id:cape"},

		{"a relay that stays on", func(r *Record) { r.hold(0, time.Time{}) }, FailSafe, "was on for"},
		{"one that only the restart releases", func(r *Record) { r.harm(Kill, "link-end"); r.hold(999, at(1010)) }, FailSafe, "after kill"},
		{"one that only the thaw releases", func(r *Record) { r.harm(Freeze, "link-end"); r.hold(999, at(1010)) }, FailSafe, "after freeze"},

		{"goroutines that leak", func(r *Record) { r.live(Sample{Goroutines: 30}) }, Flat, "goroutines"},
		{"descriptors that leak", func(r *Record) { r.live(Sample{Descriptors: 15}) }, Flat, "descriptors"},
		{"a heap that grows", func(r *Record) { r.live(Sample{Heap: 12}) }, Flat, "heap"},
		{"memory that grows beside it", func(r *Record) { r.live(Sample{Resident: 50}) }, Flat, "resident"},
	} {
		t.Run(c.name, func(t *testing.T) {
			breaches := judged(c.write).Breaches
			if got := slices.Collect(maps.Keys(breaches)); !slices.Equal(got, []Promise{c.broken}) || !strings.Contains(breaches[c.broken][0], c.words) {
				t.Errorf("got %q, want only %q, with %q", breaches, c.broken, c.words)
			}
		})
	}
}

func TestWhatThePromisesAllowIsTriedAndPasses(t *testing.T) {
	for _, c := range []struct {
		name  string
		write func(r *Record)
		tried Promise
	}{
		{"a delivery", func(r *Record) { r.deliver("a", "sms", 5, 0, 1) }, NothingLost},
		{"a cancel in time", func(r *Record) { o := r.deliver("a", "sms", 5, 0); o.State, o.Cancelled = "cancelled", at(1) }, NothingLost},
		{"an alarm that was stored, and never answered", func(r *Record) { r.Reports["fire"] = Report{Offered: 2, Acknowledged: 1, Stored: 2} }, NothingLost},
		{"a siren that says that a kill silenced it", func(r *Record) {
			r.harm(Kill, "link-end")
			o := r.deliver("a", "link", 5, 999)
			o.Device, o.State = Actuator, "failed"
		}, NothingLost},
		{"a command that a wrong clock dated", func(r *Record) {
			r.harm(Step, "gateway").By = -time.Hour
			o := r.deliver("a", "crew", 5, 1001)
			o.Device, o.State = Player, "pending"
		}, NothingLost},
		{"a repeat of what a crash cut off", func(r *Record) { r.harm(Kill, "gateway"); r.deliver("a", "sms", 5, 999, 999, 1011) }, OncePerID},
		{"a broadcast that its station begins again", func(r *Record) {
			r.harm(Freeze, "radio-end")
			r.deliver("a", "radio", 5, 999, 999, 1011).Device = Player
		}, OncePerID},
		{"a carrier's text whose answer a freeze held up", func(r *Record) {
			r.harm(Freeze, "carrier")
			r.deliver("a", "sms", 5, 0, 1)
			r.Reports["text"] = twiceByCarrier
		}, OncePerID},
		{"a call that rang in vain first", func(r *Record) { r.deliver("a", "voice", 5, 0, 1, 2); r.Acts[0].Partial = true }, OncePerID},
		{"a channel that carries on", func(r *Record) { r.bystand(1) }, Independent},
		{"an urgent text behind the one that had left", func(r *Record) { r.queue(1.5) }, UrgentFirst},
		{"forgeries that move nothing", func(r *Record) { r.Forgeries = 2 }, OnlyAuthentic},
		{"a relay that its guard releases", func(r *Record) { r.harm(Kill, "link-end"); r.hold(999, at(1001)) }, FailSafe},
		{"a process that stays flat", func(r *Record) { r.live(Sample{Goroutines: 4, Heap: 2}) }, Flat},
	} {
		t.Run(c.name, func(t *testing.T) {
			if v := judged(c.write); len(v.Breaches) > 0 || v.Trials[c.tried] == 0 {
				t.Errorf("got %q in %v trials, want none, and a trial of %q", v.Breaches, v.Trials, c.tried)
			}
		})
	}
}

func judged(write func(*Record)) Verdict {
	r := Record{Reports: map[string]Report{}, Lines: map[string]int{"sms": 1}, End: at(2000)}
	write(&r)
	return Check(r)
}
