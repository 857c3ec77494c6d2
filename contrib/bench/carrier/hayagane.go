package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/hayagane/hayagane/contrib/bench/internal/harness"
	"github.com/hayagane/hayagane/internal/rig"
)

// hayagane is the real program, with every default but those set here.
type hayagane struct {
	program    string
	nodes      int
	onPostgres bool
	// channels returns the lines of config for them. Orders go to the one named out.
	channels func(*sink) string
	// elder, if set, is a stopped gateway with whose store each heat starts.
	elder *rig.Gateway
}

func (g hayagane) with(channels func(*sink) string) hayagane {
	g.channels = channels
	return g
}

func bySMPP(far *sink) string { return smppChannel(far, "") }

// slowRate is the messages a second at which a backlog drains.
const slowRate = 50

func bySlowSMPP(far *sink) string { return smppChannel(far, fmt.Sprintf("rate: %d/s, ", slowRate)) }

func smppChannel(far *sink, limits string) string {
	const line = `  out: {plugin: smpp, %sconfig: {address: %q, system_id: bench, password: bench, from: "100", window: %d}}` + "\n"
	return fmt.Sprintf(line, limits, far.smsc.Addr(), window)
}

func byWebhook(far *sink) string { return webhookChannel("out", far) }

func webhookChannel(name string, far *sink) string {
	return fmt.Sprintf("  %s: {plugin: webhook, config: {url: %q}}\n", name, far.hook.URL)
}

func (hayagane) String() string { return "Hayagane" }

func (hayagane) installed() bool { return true }

func (g hayagane) start(ctx context.Context, h *heat) error {
	store, err := g.makeStore(ctx, h)
	if err != nil {
		return err
	}
	ports, err := freePorts(g.nodes)
	if err != nil {
		return err
	}
	for i, port := range ports {
		node := &rig.Gateway{Program: g.program, Dir: filepath.Join(h.dir, strconv.Itoa(i))}
		if g.elder != nil {
			node = g.elder.Another(node.Dir)
		}
		g.elder = node
		if err := os.Mkdir(node.Dir, 0o700); err != nil {
			return err
		}
		h.onStop(node.Stop)
		if err := node.Serve(ctx, fmt.Sprintf("listen: %s\nstore: %q\nregion: JP\nchannels:\n%s", local(port), store, g.channels(h.far))); err != nil {
			return err
		}
		h.gateways, h.addresses = append(h.gateways, node), append(h.addresses, local(port))
	}
	return nil
}

const storeFolder = "data"

func (g hayagane) makeStore(ctx context.Context, h *heat) (store string, err error) {
	if g.onPostgres {
		return makeSchema(ctx, h)
	}
	store = filepath.Join(h.dir, storeFolder)
	if g.elder != nil {
		err = os.CopyFS(store, os.DirFS(filepath.Join(g.elder.Dir, "..", storeFolder)))
		syscall.Sync() // Or the gateway's first sync would pay for the copy.
	}
	return store, err
}

func (hayagane) request(h *heat, o order) []byte {
	priority := 0
	if o.urgent {
		priority = 9
	}
	body := fmt.Sprintf(`{"text":%q,"priority":%d,"to":["out:%s"]}`, o.text(), priority, strings.Join(o.phones(), `","out:`))
	return post("/v1/alerts", "Authorization: Bearer "+h.gateways[0].Token()+"\r\n", body)
}

// processes returns the first gateway and its plugins.
func (h *heat) processes() []harness.Process {
	return harness.Process(h.gateways[0].Process().Pid).Family()
}
