package cluster

import (
	"strings"
	"testing"
	"time"
)

func second(n int) time.Time {
	if n == never {
		return time.Time{}
	}
	return time.Unix(int64(n), 0)
}

const never = -1

func flood(posted, accepted int) []order {
	return []order{{id: "flood", channels: []string{"hook"}, posted: second(posted), accepted: second(accepted)}}
}

func from(node string, at, answered int) arrival {
	return arrival{alert: "flood", channel: "hook", deliveryID: "flood.1", node: node, at: second(at), answered: second(answered)}
}

// lossOfA lasts from second 10 to second 30.
var lossOfA = []fault{{nodes: []string{"a"}, began: second(10), struck: second(11), over: second(30)}}

func TestCheckerFindsWhatIsWrongAndNothingElse(t *testing.T) {
	renamed := from("b", 17, 18)
	renamed.deliveryID = "flood.2"
	for _, c := range []struct {
		name     string
		orders   []order
		arrivals []arrival
		faults   []fault
		want     string
	}{
		{"sent once", flood(1, 2), []arrival{from("a", 3, 4)}, nil, ""},
		{"refused and not sent", flood(1, never), nil, nil, ""},
		{"sent though its answer was lost", flood(1, never), []arrival{from("a", 3, 4)}, nil, ""},
		{"cut off and repeated", flood(1, 2), []arrival{from("a", 9, never), from("b", 17, 18)}, lossOfA, ""},
		{"answered to a node that could not record it", flood(1, 2), []arrival{from("a", 9, 12), from("b", 17, 18)}, lossOfA, ""},
		{"claimed, and sent on waking", flood(1, 2), []arrival{from("b", 17, 18), from("a", 25, 26)}, lossOfA, ""},

		{"never sent", flood(1, 2), nil, lossOfA, "lost"},
		{"cut off and forgotten", flood(1, 2), []arrival{from("a", 9, never)}, lossOfA, "lost"},
		{"repeated with no fault", flood(1, 2), []arrival{from("a", 9, 12), from("b", 17, 18)}, nil, "stray"},
		{"repeated though on record", flood(1, 2), []arrival{from("a", 3, 4), from("b", 17, 18)}, lossOfA, "stray"},
		{"taken from a sound node", flood(1, 2), []arrival{from("c", 9, 12), from("b", 17, 18)}, lossOfA, "stray"},
		{"claimed after the fault", flood(15, 16), []arrival{from("b", 17, 18), from("a", 25, 26)}, lossOfA, "stray"},
		{"sent long after waking", flood(1, 2), []arrival{from("b", 17, 18), from("a", 35, 36)}, lossOfA, "stray"},
		{"taken over twice", flood(1, 2), []arrival{from("a", 9, never), from("b", 17, 18), from("c", 17, 18)}, lossOfA, "stray"},
		{"taken over and sent again on waking", flood(1, 2), []arrival{from("a", 9, 12), from("b", 17, 18), from("a", 25, 26)}, lossOfA, "stray"},
		{"repeated under a new id", flood(1, 2), []arrival{from("a", 9, never), renamed}, lossOfA, "another id"},
		{"never posted", nil, []arrival{from("a", 3, 4)}, nil, "nobody asked"},
	} {
		got := strings.Join(check(c.orders, c.arrivals, c.faults).wrongs, "\n")
		if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%s: the checker says %q, want %q", c.name, got, c.want)
		}
	}
}

func TestCheckerTimesTakeoverFromTheFaultOrALaterAcceptance(t *testing.T) {
	stranded := check(flood(1, 2), []arrival{from("a", 9, never), from("b", 17, 18)}, lossOfA)
	if got := stranded.String(); got != "1 deliveries accepted, 0 lost, 1 in flight at a fault, 1 repeats, takeover 7s" {
		t.Errorf("a stranded attempt gives %s", got)
	}
	if held := check(flood(12, 13), []arrival{from("b", 25, 26)}, lossOfA); held.takeover != 12*time.Second {
		t.Errorf("an alert that was held up gives %s", held)
	}
}
