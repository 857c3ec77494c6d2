package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
)

func TestMovedStoreGoesOnWhereItStopped(t *testing.T) {
	t.Parallel()
	url := storetest.Postgres(t)
	far, channel := hook(t)
	slow := strings.Replace(channel, "plugin: webhook,", "plugin: webhook, rate: 1/h,", 1)
	d := serve(t, slow)
	d.expect(0, "2 added", "import", d.save("list.csv", "id,name,addresses,groups\naiko,佐藤 愛子,hook:a,crew\nben,Ben,hook:b,crew"))
	d.expect(0, "", "user", "invite", "sato", "--role", "viewer")
	id := d.sendAndGo("--to", "group:crew", "The river is rising.")
	d.await("the first of two", func() bool {
		a, err := d.Alert(t.Context(), id)
		return err == nil && a.Counts["sent"] == 1
	})
	exported := d.expect(0, "佐藤", "export")
	d.expect(exitFailed, "another gateway", "store", "move", url)

	d.ok(d.Stop())
	d.expect(0, "Moved", "store", "move", url)
	d.expect(exitFailed, "not empty", "store", "move", url)
	d.configure(fmt.Sprintf("store: %q\n%s", url, channel))
	d.ok(d.Start(t.Context()))
	d.expect(0, "2 sent", "status", id, "--follow")
	d.expect(0, exported, "export")
	d.expect(0, "sato", "user", "list")
	d.expect(0, "1 sent", "send", "--to", "id:aiko", "All clear.")
	if posts := far.Posts(); len(posts) != 3 || posts[0].Address == posts[1].Address {
		t.Errorf("the far end got %+v", posts)
	}
}

func TestBackupOfARunningGatewayIsRestoredWholeAndSendsNothingAgain(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, location string) {
		far, channel := hook(t)
		d := serve(t, strings.Replace(channel, "plugin: webhook,", "plugin: webhook, rate: 1/h,", 1))
		d.expect(0, "2 added", "import", d.save("list.csv", "id,name,addresses,groups\naiko,佐藤 愛子,hook:a,crew\nben,Ben,hook:b,crew"))
		id := d.sendAndGo("--to", "group:crew", "The river is rising.")
		d.await("the first of two", func() bool { return len(far.Posts()) == 1 })
		ahead := d.sendAndGo("--to", "id:ben", "--start", time.Now().Add(48*time.Hour).Format(time.RFC3339), "A drill.")
		d.expect(0, "Backed up", "store", "backup", "copy.db")
		d.expect(exitFailed, "exists already", "store", "backup", "copy.db")
		d.expect(exitFailed, "holds a store already", "store", "restore", "copy.db")
		d.expect(exitFailed, "another gateway", "store", "restore", "--in-place")
		d.ok(d.Stop())

		d.configure(fmt.Sprintf("store: %q\n%s", location, channel))
		backup, err := os.ReadFile(filepath.Join(d.Dir, "copy.db"))
		d.ok(err)
		for _, content := range []string{"", "id,name\n", string(backup[:len(backup)/2])} {
			d.expect(exitFailed, "no backup of a store", "store", "restore", d.save("other.db", content))
		}
		if said := d.expect(0, "Restored", "store", "restore", "copy.db"); !strings.Contains(said, "needed:\n  "+id) || !strings.Contains(said, "backup:\n  "+ahead) {
			t.Errorf("it said %s", said)
		}
		d.ok(d.Start(t.Context()))
		d.expect(0, "佐藤", "export")
		d.expect(0, "1 sent", "send", "--to", "id:aiko", "All clear.")
		d.expect(0, "scheduled", "status", ahead)
		if a, err := d.AwaitEnd(t.Context(), id); err != nil || a.State != "expired" || len(far.Posts()) != 2 {
			t.Errorf("the old alert is %+v, %v; and the far end got %+v", a, err, far.Posts())
		}
	})
}

func TestErasedPersonIsGoneFromTheFileOnceItIsCompacted(t *testing.T) {
	t.Parallel()
	_, channel := hook(t)
	d := serve(t, channel)
	d.expect(0, "2 added", "import", d.save("list.csv", "id,name,addresses,groups\naiko,佐藤 愛子,hook:a,crew\nben,Ben,hook:b,crew"))
	d.expect(0, "2 sent", "send", "--to", "group:crew", "The river is rising.")
	d.expect(exitFailed, "add --yes", "erase", "id:aiko")
	d.expect(0, "hook:a\nNothing was erased", "erase", "id:aiko", "--dry-run")
	d.expect(0, "佐藤", "export")
	d.expect(0, "Erased.", "erase", "id:aiko", "--yes")
	d.expect(exitFailed, "another gateway", "store", "compact")

	d.Kill()
	d.expect(0, "Compacted", "store", "compact")
	files, err := filepath.Glob(filepath.Join(d.Dir, "data", "*"))
	d.ok(err)
	var kept string
	for _, name := range files {
		content, err := os.ReadFile(name)
		d.ok(err)
		kept += string(content)
	}
	if strings.Contains(kept, "佐藤") || strings.Contains(kept, "aiko") || !strings.Contains(kept, "hook:b") {
		t.Errorf("%v hold Aiko, or not Ben", files)
	}
}
