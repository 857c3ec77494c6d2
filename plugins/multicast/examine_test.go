package multicast

import "testing"

func TestTheUsualBufferLimitIsTooSmallOnlyForALargeGroup(t *testing.T) {
	for _, c := range []struct {
		limit   string
		members int
		want    bool
	}{{"212992\n", 20, false}, {"212992\n", 1000, true}, {"4194304\n", 10_000, false}, {"", 1000, false}} {
		if got := isTooSmall(c.limit, c.members); got != c.want {
			t.Errorf("a limit of %q for %d members: too small is %v", c.limit, c.members, got)
		}
	}
}
