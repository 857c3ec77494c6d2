package main

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/hayagane/hayagane/gateway/internal/store/storetest"
	"github.com/hayagane/hayagane/internal/checkup"
	"github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/internal/testport"
	"github.com/hayagane/hayagane/plugins/sip/peertest"
	exchange "github.com/hayagane/hayagane/plugins/sip/sim"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

// A report is what the doctor found.
type report struct {
	t        *testing.T
	findings []checkup.Finding
}

func (d desk) doctor(args ...string) report {
	d.t.Helper()
	return d.reportOf(d.Command(d.t.Context(), append([]string{"doctor", "--json"}, args...)...))
}

func (d desk) reportOf(command *exec.Cmd) report {
	d.t.Helper()
	r := report{t: d.t}
	output, err := command.Output()
	if json.Unmarshal(output, &r.findings) != nil {
		d.t.Fatalf("the doctor ended with %v, and printed %s", err, output)
	}
	if failed := slices.ContainsFunc(r.findings, func(f checkup.Finding) bool { return f.Verdict == checkup.Fail }); failed != (err != nil) {
		d.t.Fatalf("the doctor ended with %v after %+v", err, r.findings)
	}
	return r
}

// has looks for a finding by its channel and check, such as "sms modem". No verdict stands for any but a failure.
func (r report) has(verdict checkup.Verdict, check, words string) report {
	r.t.Helper()
	if !slices.ContainsFunc(r.findings, func(f checkup.Finding) bool {
		return (f.Verdict == verdict || verdict == "" && f.Verdict != checkup.Fail) && join(" ", f.Channel, f.Check) == check && strings.Contains(f.Detail, words)
	}) {
		r.t.Errorf("no %s %s says %q among:\n%s", verdict, check, words, strings.ReplaceAll(fmt.Sprint(r.findings), "} {", "\n"))
	}
	return r
}

func (d desk) voice(name, trunk, more string) string {
	return fmt.Sprintf("  %s: {plugin: sip, config: {listen: '127.0.0.1:0', trunk: %q, speech: {command: [%q, demo-voice]}, %s}}\n", name, trunk, d.Program, more)
}

func startTrunk(t *testing.T) *exchange.Exchange {
	trunk, err := exchange.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { trunk.Close() })
	return trunk
}

// crew returns the config of a multicast channel, whose group has one terminal.
func (d desk) crew(face string) string {
	d.expect(0, "", "roster", "add", "gateway", "--role", "sender", "--interface", face, "--group", fmt.Sprint("239.255.84.70:", testport.Take(d.t)))
	d.expect(0, "", "roster", "add", "desk", "--interface", face)
	return fmt.Sprintf("  crew: {plugin: multicast, config: {roster: roster.txt, key: '${file:gateway.key}', interface: %s}}\n", face)
}

func TestDoctorPassesAHealthyTownAndAlertsNobody(t *testing.T) {
	t.Parallel()
	d, trunk, modem := newDesk(t), startTrunk(t), startModem(t)
	far, channels := hook(t)
	d.configure(channels + d.voice("voice", trunk.URI(), "") + d.crew(rig.Loopback()) + sms("sms", modem.Device(), ""))
	terminal, err := d.StartField(t.Context(), "terminal", "desk.yaml")
	d.ok(err)
	defer terminal.Stop()
	logged := terminal.Log()
	healthy := func(r report) report {
		return r.has(checkup.OK, "config", "is good").has("", "clock", "").has("", "disk", "data").
			has(checkup.OK, "voice trunk", "answers").has(checkup.OK, "voice speech", "speaks en").has(checkup.OK, "crew multicast", "works on")
	}

	healthy(d.doctor()).has(checkup.Skipped, "gateway", "not running").
		has(checkup.OK, "sms modem", "on its home network; signal").has(checkup.Skipped, "hook channel", "only a running gateway")
	d.expect(0, "ok       sms modem", "doctor")
	if _, err := os.Stat(filepath.Join(d.Dir, "data")); err == nil {
		t.Error("the doctor made a store")
	}
	// Left alone for a few seconds, a terminal misses its gateway whatever the doctor does.
	noticed := func(line string) bool { return !strings.Contains(line, "No gateway or keeper answers") }
	if slices.ContainsFunc(slices.Collect(strings.Lines(strings.TrimPrefix(terminal.Log(), logged))), noticed) {
		t.Errorf("the terminal noticed:\n%s", terminal.Log())
	}

	d.ok(d.Start(t.Context()))
	d.ok(d.AwaitChannels(t.Context()))
	healthy(d.doctor()).has(checkup.OK, "gateway", "running").has(checkup.Skipped, "sms modem", "left to the running gateway").
		has(checkup.OK, "sms channel", "up: Simulated modem on its home network").has(checkup.OK, "hook channel", "up")
	if len(trunk.Calls())+len(far.Posts()) > 0 || slices.ContainsFunc(modem.Heard(), func(line string) bool { return strings.Contains(line, "CMGS") }) {
		t.Error("somebody was alerted")
	}
}

func TestDoctorFindsBrokenTrunks(t *testing.T) {
	t.Parallel()
	d, trunk := newDesk(t), startTrunk(t)
	silent, err := net.ListenPacket("udp4", "127.0.0.1:0")
	d.ok(err)
	defer silent.Close()
	d.configure("channels:\n" + d.voice("silent", "sip:"+silent.LocalAddr().String(), "response_timeout: 200ms") +
		strings.Replace(d.voice("crowded", trunk.URI(), ""), "127.0.0.1:0", silent.LocalAddr().String(), 1) +
		d.voice("fussy", trunk.URI(), "username: town, register: true") + d.voice("mistyped", trunk.URI(), "lines: many"))
	d.doctor().has(checkup.Fail, "silent trunk", "is not responding (no response); check its address").
		has(checkup.Fail, "crowded trunk", "stop what is using it").
		has(checkup.Warn, "fussy trunk", "SIP 400"). // This exchange says so only of a REGISTER that would bind nothing.
		has(checkup.Fail, "config", "channels.mistyped.config.lines").has(checkup.Skipped, "mistyped channel", "mended first")
}

func TestDoctorProvesALoginAtKamailio(t *testing.T) {
	t.Parallel()
	d, proxy := newDesk(t), peertest.StartProxy(t)
	login := "username: town, register: true, password: "
	d.configure("channels:\n" + d.voice("udp", proxy.UDP, login+peertest.Password) + d.voice("wrong", proxy.TCP, login+"hunter2") +
		d.voice("tls", proxy.TLS, login+peertest.Password+", ca_file: "+proxy.CAFile) + d.voice("stranger", proxy.TLS, login+peertest.Password))
	r := d.doctor().has(checkup.OK, "udp trunk", "accepts the login of town").has(checkup.Fail, "wrong trunk", "refuses the login of town (SIP 40").
		has(checkup.OK, "tls trunk", "accepts the login").has(checkup.OK, "tls certificate", "valid until").has(checkup.Fail, "stranger trunk", "is not trusted")
	proxy.Await(1, "REGISTER town udp")
	proxy.Await(1, "REGISTER town tls")
	if said := fmt.Sprint(r.findings); strings.Contains(said, "hunter2") || strings.Contains(said, peertest.Password) {
		t.Errorf("a password is in %s", said)
	}
}

func TestDoctorFindsBrokenSpeech(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.ok(os.WriteFile(filepath.Join(d.Dir, "speak"), []byte("#!/bin/sh\n[ $1 != es ] && exec \"$VOICE\" demo-voice\necho no such voice >&2; exit 1\n"), 0o700))
	d.ok(os.Symlink("speak", filepath.Join(d.Dir, "espeak-ng")))
	speaks := func(name, command, more string) string {
		return fmt.Sprintf("  %s: {plugin: sip, env: {VOICE: %q}, config: {listen: '127.0.0.1:0', speech: {command: %s}, %s}}\n", name, d.Program, command, more)
	}
	d.configure("channels:\n" + speaks("absent", "[no-such-synthesiser]", "") + speaks("mute", "['true']", "") + speaks("digits", "[]", "") +
		speaks("partial", "[./speak, '{language}']", "prompts: {es: {drill: Simulacro.}}") + speaks("kanji", "[./espeak-ng, '{language}']", "language: ja"))
	d.doctor().has(checkup.Fail, "absent speech", "without no-such-synthesiser; install it").has(checkup.Fail, "mute speech", "unusable").
		has(checkup.Skipped, "digits speech", "empty").has(checkup.OK, "partial speech", "speaks en").has(checkup.Fail, "partial speech", "no such voice").
		has(checkup.Warn, "kanji speech", "cannot read kanji")
}

func TestDoctorFindsBrokenMulticast(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	crew := d.crew(rig.Loopback())
	variant := func(name, old, replacement string) string {
		return strings.NewReplacer("crew:", name+":", old, replacement).Replace(crew)
	}
	d.configure("channels:\n" + variant("unplugged", "interface: "+rig.Loopback(), "interface: nosuch0") +
		variant("stranger", "${file:gateway.key}", strings.Repeat("12", 32)) + variant("lost", "roster.txt", "gone.txt"))
	d.doctor().has(checkup.Fail, "unplugged multicast", `no interface "nosuch0"`).
		has(checkup.Fail, "stranger multicast", "no member of roster.txt has this key").has(checkup.Fail, "lost multicast", "gone.txt")
}

// In namespaces of its own, the doctor gets another network and other disks.
func TestDoctorFindsAFirewallADeadLinkAndAFullDisk(t *testing.T) {
	t.Parallel()
	sdktest.Need(t, "root with iproute2 and nftables", exec.Command("unshare", "-nm", "nft", "add table ip t").Run())
	d := newDesk(t)
	d.configure("channels:\n" + d.crew("lo"))
	d.ok(os.Mkdir(filepath.Join(d.Dir, "data"), 0o700))
	after := func(script string) report {
		command := d.Command(t.Context(), "doctor", "--json")
		command.Path, _ = exec.LookPath("unshare")
		command.Args = append([]string{"unshare", "-nm", "sh", "-ec", script + `; exec "$@"`, "sh"}, command.Args...)
		return d.reportOf(command)
	}
	after("mount -t tmpfs -o size=1m none data").has(checkup.Fail, "crew multicast", "lo is down").has(checkup.Fail, "disk", "only 1 MiB free")
	after("mount -t tmpfs -o ro,size=2g none data; ip link set lo up; nft 'add table ip t; add chain ip t in {type filter hook input priority 0; policy drop;}'").
		has(checkup.Fail, "crew multicast", "through this machine's firewall").has(checkup.Fail, "disk", "read-only file system")
	after("mount -t tmpfs -o size=2g none data; ip link set lo up").has(checkup.OK, "crew multicast", "works").has(checkup.Warn, "disk", "in memory")
}

func TestDoctorFindsABrokenConfigStoreAndClock(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.doctor().has(checkup.Fail, "config", "hayagane init").has("", "clock", "")
	_, channels := hook(t)
	d.configure(channels + "store: " + d.save("plain", ""))
	d.doctor().has(checkup.Fail, "disk", "not a directory")

	d.configure(channels)
	d.expect(0, "", "token", "list")
	tomorrow := time.Now().Add(24 * time.Hour)
	d.ok(os.Chtimes(filepath.Join(d.Dir, "data", "hayagane.db"), tomorrow, tomorrow))
	d.doctor().has(checkup.Fail, "clock", "the store was written 2")
}

func TestDoctorTriesPostgresWithoutMigratingIt(t *testing.T) {
	t.Parallel()
	d, location := newDesk(t), storetest.Postgres(t)
	_, channels := hook(t)
	with := func(store string) report {
		d.configure(fmt.Sprintf("%sstore: %q", channels, store))
		return d.doctor()
	}
	with(location+"&default_transaction_read_only=on").has(checkup.Fail, "database", "takes no writes")
	storetest.Exec(t, location, "CREATE TABLE messages ()") // A migration would have made it.
	with(fmt.Sprintf("postgres://town:hunter2@127.0.0.1:%d/town", testport.Take(t))).has(checkup.Fail, "database", "that PostgreSQL is running")
	if said := d.expect(exitFailed, "database", "doctor"); strings.Contains(said, "hunter2") {
		t.Errorf("the password is in:\n%s", said)
	}
}

func TestDoctorFindsBadCertificates(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	issue := func(name string, fromDays, untilDays int) string {
		public, private, err := ed25519.GenerateKey(nil)
		d.ok(err)
		template := &x509.Certificate{NotBefore: time.Now().AddDate(0, 0, fromDays), NotAfter: time.Now().AddDate(0, 0, untilDays)}
		der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
		d.ok(err)
		key, err := x509.MarshalPKCS8PrivateKey(private)
		d.ok(err)
		certificate := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
		d.save(name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
		d.save(name+".pem", certificate)
		return certificate
	}
	good, expired := issue("good", -1, 365), issue("expired", -365, -1)
	issue("ending", -360, 5)
	issue("early", 1, 365)
	issue("open", -1, 365)
	d.ok(os.Chmod(filepath.Join(d.Dir, "open.key"), 0o644))
	d.save("chain.pem", good+expired)
	carrier := func(name, files string) string {
		return fmt.Sprintf("  %s: {plugin: smpp, config: {address: '127.0.0.1:2775', system_id: a, password: b, from: '100', tls: true, %s}}\n", name, files)
	}
	pair := func(name, cert, key string) string {
		return carrier(name, fmt.Sprintf("cert_file: %s.pem, key_file: %s.key", cert, key))
	}
	d.configure("tls: {cert: ending.pem, key: ending.key}\nchannels:\n" + pair("good", "good", "good") + pair("expired", "expired", "expired") +
		pair("early", "early", "early") + pair("open", "open", "open") + pair("odd", "good", "early") + pair("chain", "chain", "good") +
		carrier("bundle", "ca_file: chain.pem") + carrier("old", "ca_file: expired.pem") + carrier("empty", "ca_file: good.key"))
	d.doctor().has(checkup.Warn, "certificate", "ending.pem expires at").has(checkup.OK, "good certificate", "valid until").
		has(checkup.Fail, "expired certificate", "expired at").has(checkup.Fail, "early certificate", "not valid until").
		has(checkup.Warn, "open certificate", "any user may read").has(checkup.Fail, "odd certificate", "does not match").
		has(checkup.Fail, "chain certificate", "expired at").has(checkup.OK, "bundle certificate", "valid until").
		has(checkup.Fail, "old certificate", "expired at").has(checkup.Fail, "empty certificate", "holds no certificate")
}

func TestDoctorSaysThatAFrozenGatewayDoesNotAnswer(t *testing.T) {
	t.Parallel()
	line := startLine(t)
	d := newDesk(t)
	d.configure("channels:\n" + sms("sms", line.device, ""))
	d.ok(d.Start(t.Context()))
	d.ok(d.Process().Signal(syscall.SIGSTOP))
	d.doctor().has(checkup.Fail, "gateway", "no answer from the gateway").has(checkup.Skipped, "sms modem", "left to the running gateway")
	d.ok(d.Process().Signal(syscall.SIGCONT))
}
