package routing

import "hash/maphash"

// A targetSet is a set of the targets in a ladder. For 100,000 of them it is
// quicker than a map, and the first message waits while it is filled.
type targetSet struct {
	seed maphash.Seed
	// slots are at most half full. Each is 0, or a member's hash above its number.
	slots   []uint64
	members []string
}

// reserve makes room for more members.
func (s *targetSet) reserve(more int) {
	members := s.members
	*s = targetSet{maphash.MakeSeed(), make([]uint64, 2*(len(members)+more)+1), make([]string, 0, len(members)+more)}
	clear(s.slots) // A fresh page that is read before it is written faults twice.
	for _, member := range members {
		s.add(member)
	}
}

// add reports whether the target is new.
func (s *targetSet) add(target string) bool {
	hash := maphash.String(s.seed, target) >> 32
	for at := hash * uint64(len(s.slots)) >> 32; ; at = (at + 1) % uint64(len(s.slots)) {
		slot := s.slots[at]
		if slot == 0 {
			s.members = append(s.members, target)
			s.slots[at] = hash<<32 | uint64(len(s.members))
			return true
		}
		if slot>>32 == hash && s.members[uint32(slot)-1] == target {
			return false
		}
	}
}
