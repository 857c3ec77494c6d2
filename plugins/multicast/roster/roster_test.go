package roster

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func add(t *testing.T, file string, m NewMember) string {
	t.Helper()
	secret, err := Add(file, m)
	if err != nil {
		t.Error(err)
	}
	return secret
}

func TestAddedMemberIsFoundByItsSecretWhichIsNotInTheFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "roster.txt")
	secret := add(t, file, NewMember{Name: "佐藤.radio", Role: Terminal, Person: "佐藤", Address: "192.0.2.7:8472"})
	identity, _ := ReadIdentity(secret)
	r, err := Read(file)
	if err != nil {
		t.Fatal(err)
	}
	if m, _ := r.Find(identity.Public); m.Person != "佐藤" || m.Address.String() != "192.0.2.7:8472" || r.Group.String() != DefaultGroup {
		t.Errorf("the roster is %+v", r)
	}
	if text, _ := os.ReadFile(file); strings.Contains(string(text), secret) {
		t.Error("the secret is in the file")
	}
}

func TestRosterReadsAndTakesMembersHoweverItWasSaved(t *testing.T) {
	for name, save := range map[string]func(string) string{
		"CR":  func(text string) string { return strings.ReplaceAll(text, "\n", "\r") },
		"BOM": func(text string) string { return "\ufeff" + text },
		"UTF-16": func(text string) string {
			wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
			return wide
		},
	} {
		file := filepath.Join(t.TempDir(), "roster.txt")
		add(t, file, NewMember{Name: "佐藤", Role: Terminal})
		text, _ := os.ReadFile(file)
		if err := os.WriteFile(file, []byte(save(string(text))), 0o600); err != nil {
			t.Fatal(err)
		}
		add(t, file, NewMember{Name: "ito", Role: Terminal})
		if members, err := Members(file); len(members) != 2 || members[0].Name != "佐藤" {
			t.Errorf("with %s the members are %+v (%v)", name, members, err)
		}
	}
}

func TestRevokingKeepsTheOthersAndTheComments(t *testing.T) {
	file := filepath.Join(t.TempDir(), "roster.txt")
	add(t, file, NewMember{Name: "sato", Role: Terminal})
	add(t, file, NewMember{Name: "sato-2", Role: Terminal, Person: "sato"})
	text, _ := os.ReadFile(file)
	if err := os.WriteFile(file, append([]byte("# sato has two\r\n"), text...), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := Revoke(file, "sato"); err != nil {
		t.Fatal(err)
	}
	members, _ := Members(file)
	if text, _ = os.ReadFile(file); len(members) != 1 || members[0].Name != "sato-2" || !strings.Contains(string(text), "has two") {
		t.Errorf("the file is now:\n%s", text)
	}
	if err := Revoke(file, "sato"); err == nil || !strings.Contains(err.Error(), "no member") {
		t.Errorf("revoking again gave %v", err)
	}
}

func TestChangesAtTheSameTimeAreAllKept(t *testing.T) {
	file := filepath.Join(t.TempDir(), "roster.txt")
	var adding sync.WaitGroup
	for i := range 10 {
		adding.Go(func() { add(t, file, NewMember{Name: fmt.Sprint("t", i), Role: Terminal}) })
	}
	adding.Wait()
	if members, _ := Members(file); len(members) != 10 {
		t.Errorf("%d of 10 were kept", len(members))
	}
}

func TestBadMemberIsRefusedAndChangesNothing(t *testing.T) {
	file := filepath.Join(t.TempDir(), "roster.txt")
	add(t, file, NewMember{Name: "hall", Role: Sender})
	for i := range MaxTerminals {
		add(t, file, NewMember{Name: fmt.Sprint("sato-", i), Role: Terminal, Person: "sato"})
	}
	before, _ := os.ReadFile(file)
	for want, m := range map[string]NewMember{
		"already a member":         {Name: "hall", Role: Terminal},
		"is not a name":            {Name: "a\nsender b", Role: Terminal},
		"is not a role":            {Name: "a", Role: "chief"},
		"has no person":            {Name: "a", Role: Keeper, Person: "b"},
		"already a person's name":  {Name: "sato", Role: Terminal, Person: "ito"},
		"that is not theirs":       {Name: "a", Role: Terminal, Person: "sato-1"},
		"already has 8":            {Name: "a", Role: Terminal, Person: "sato"},
		"one machine's":            {Name: "a", Role: Terminal, Address: "0.0.0.0:1"},
		"not an IPv4 multicast":    {Name: "a", Role: Terminal, Group: "192.0.2.1:1"},
		"is for the group 239.255": {Name: "a", Role: Terminal, Group: "239.1.1.1:1"},
	} {
		if _, err := Add(file, m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("adding %+v gave %v, want %q", m, err, want)
		}
	}
	if after, _ := os.ReadFile(file); string(after) != string(before) {
		t.Error("the file was changed")
	}
}

var sample = "group 239.255.84.70:8471 5f0c9a1e\nterminal a " + strings.Repeat("A", 86) + " person=b address=192.0.2.7:1\nend"

func TestRosterThatIsCutShortOrDamagedIsRefused(t *testing.T) {
	for length := range sample {
		if _, err := Parse("r", sample[:length]); err == nil {
			t.Fatalf("its first %d bytes were taken for a roster", length)
		}
	}
	for text, want := range map[string]string{
		strings.Replace(sample, "AA", "", 1):          "r:2: the key",
		strings.Replace(sample, "person", "owner", 1): `r:2: "owner=b" is unknown`,
		sample + "\nkeeper k":                         "r:4: comes after",
		"members: []":                                 "r:1: a roster starts",
	} {
		if _, err := Parse("r", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		r, err := Parse("r", text)
		if err != nil {
			return
		}
		lines := []string{fmt.Sprintf("group %s %x\n", r.Group, r.Tag)}
		for _, m := range r.Members {
			lines = append(lines, m.line())
		}
		if again, err := Parse("r", strings.Join(lines, "")+"end"); err != nil || !slices.Equal(again.Members, r.Members) {
			t.Fatalf("it was written back as %+v, %v", again, err)
		}
	})
}

func TestMemberPastAFullRosterIsRefused(t *testing.T) {
	full := census{names: map[string]string{}}
	for i := range MaxMembers {
		full.names[fmt.Sprint(i)] = ""
	}
	if err := full.count(Member{Name: "sato"}); err == nil || !strings.Contains(err.Error(), "10000 members; make a second group") {
		t.Errorf("got %v", err)
	}
}
