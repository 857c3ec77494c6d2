package main

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/hayagane/hayagane/internal/rig"
)

// locate also looks where Debian puts daemons. It returns "" for a missing program.
func locate(program string) string {
	for _, name := range []string{program, "/usr/sbin/" + program} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

func (h *heat) startPeer(ctx context.Context, port int, program string, args ...string) error {
	stop, err := rig.StartServer(ctx, local(port), locate(program), args...)
	if err == nil {
		h.onStop(func() error { stop(); return nil })
	}
	return err
}

// kannel is bearerbox and smsbox with the file store, which is never synced.
type kannel struct {
	// perSecond limits the link, unless it is 0.
	perSecond int
}

const kannelConfig = `group = core
admin-interface = 127.0.0.1
admin-port = %d
admin-password = bench
smsbox-interface = 127.0.0.1
smsbox-port = %d
store-type = file
store-location = %q

group = smsbox
bearerbox-host = 127.0.0.1
sendsms-interface = 127.0.0.1
sendsms-port = %d

group = sendsms-user
username = bench
password = bench

group = smsc
smsc = smpp
host = 127.0.0.1
port = %d
transceiver-mode = true
system-type = bench
smsc-username = bench
smsc-password = bench
max-pending-submits = %d
throughput = %d
`

func (kannel) String() string { return "Kannel" }

func (kannel) installed() bool { return locate("bearerbox") != "" && locate("smsbox") != "" }

func (k kannel) start(ctx context.Context, h *heat) error {
	const errorsOnly = "3"
	ports, err := freePorts(3)
	if err != nil {
		return err
	}
	admin, boxes, orders := ports[0], ports[1], ports[2]
	file, smsc := filepath.Join(h.dir, "kannel.conf"), h.far.smsc.Addr().(*net.TCPAddr).Port
	config := fmt.Appendf(nil, kannelConfig, admin, boxes, filepath.Join(h.dir, "store"), orders, smsc, window, k.perSecond)
	if err := os.WriteFile(file, config, 0o600); err != nil {
		return err
	}
	if err := h.startPeer(ctx, boxes, "bearerbox", "-v", errorsOnly, file); err != nil {
		return err
	}
	if err := h.startPeer(ctx, orders, "smsbox", "-v", errorsOnly, file); err != nil {
		return err
	}
	h.addresses = []string{local(orders)}
	return rig.Await(ctx, "Kannel to bind", func() bool { return h.far.binds.Load() > 0 })
}

func (kannel) request(_ *heat, o order) []byte {
	query := url.Values{
		"username": {"bench"}, "password": {"bench"}, "from": {"100"}, "priority": {"0"},
		"to": {strings.Join(o.phones(), " ")}, "text": {o.text()},
	}
	if o.urgent {
		query.Set("priority", "3") // Its highest.
	}
	return fmt.Appendf(nil, "GET /cgi-bin/sendsms?%s HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n", query.Encode())
}

// alertmanager posts each alert by itself and at once. It keeps them in memory alone.
type alertmanager struct{}

const (
	alertmanagerProgram = "prometheus-alertmanager"
	alertmanagerConfig  = `route: {receiver: sink, group_by: ["..."], group_wait: 0s}
receivers:
  - {name: sink, webhook_configs: [{url: %q, send_resolved: false}]}
`
)

func (alertmanager) String() string { return "Alertmanager" }

func (alertmanager) installed() bool { return locate(alertmanagerProgram) != "" }

func (alertmanager) start(ctx context.Context, h *heat) error {
	ports, err := freePorts(1)
	if err != nil {
		return err
	}
	address, file := local(ports[0]), filepath.Join(h.dir, "alertmanager.yaml")
	if err := os.WriteFile(file, fmt.Appendf(nil, alertmanagerConfig, h.far.hook.URL), 0o600); err != nil {
		return err
	}
	h.addresses = []string{address}
	return h.startPeer(ctx, ports[0], alertmanagerProgram, "--config.file="+file, "--storage.path="+h.dir, "--log.level=error",
		"--web.listen-address="+address, "--web.external-url=http://"+address, "--cluster.listen-address=")
}

func (alertmanager) request(_ *heat, o order) []byte {
	return post("/api/v2/alerts", "", fmt.Sprintf(`[{"labels":{"to":%q},"annotations":{"text":%q}}]`, phone(o.first), o.text()))
}
