package sip

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/emiago/sipgo/sip"
	"github.com/hashicorp/go-hclog"

	"github.com/hayagane/hayagane/internal/checkup"
	"github.com/hayagane/hayagane/plugins/internal/speech"
	"github.com/hayagane/hayagane/plugins/internal/trust"
	"github.com/hayagane/hayagane/plugins/sip/internal/ua"
)

const trunkCheck = "trunk"

// Examine tries each trunk and the speech command. It places no call, and
// changes no registration.
func Examine(ctx context.Context, visit checkup.Visit) ([]checkup.Finding, error) {
	var s settings
	if err := visit.Config.Decode(&s); err != nil {
		return nil, err
	}
	languages := []speech.Language{s.Language, speech.ParseLanguage(visit.Language, "")}
	for tag := range s.Prompts {
		languages = append(languages, speech.ParseLanguage(tag, ""))
	}
	return append(s.examineTrunks(ctx, visit), s.Speech.Examine(ctx, languages...)...), nil
}

func (s *settings) examineTrunks(ctx context.Context, visit checkup.Visit) (findings []checkup.Finding) {
	roots, err := trust.Roots(s.CAFile)
	if err != nil {
		return []checkup.Finding{checkup.Fail.Of(trunkCheck, "%v; mend ca_file", err)}
	}
	if !visit.Running {
		if err := tryPort(s.Listen.String()); err != nil {
			findings = append(findings, checkup.Fail.Of(trunkCheck, "cannot take %s (%v); stop what is using it, or change listen", s.Listen, err))
		}
	}
	// On a port of its own, so that no call meant for the gateway comes here.
	agent, err := ua.Start(ua.Options{
		Listen: netip.AddrPortFrom(s.Listen.Addr(), 0), Public: s.PublicAddress, Roots: roots,
		Timeout: s.ResponseTimeout, Resolver: net.DefaultResolver, Log: hclog.NewNullLogger(),
	})
	if err != nil {
		return []checkup.Finding{checkup.Fail.Of(trunkCheck, "cannot use %s (%v); set listen to an address of this machine", s.Listen.Addr(), err)}
	}
	defer agent.Close()
	trunks := make([]checkup.Finding, len(s.trunks()))
	var asking sync.WaitGroup
	for i, trunk := range s.trunks() {
		asking.Go(func() { trunks[i] = s.examineTrunk(ctx, agent, trunk, visit.Running || visit.Shared) })
	}
	asking.Wait()
	if len(trunks) == 0 {
		return append(findings, checkup.Skipped.Of(trunkCheck, "there is none, so only SIP addresses can be called"))
	}
	return append(findings, trunks...)
}

func tryPort(address string) error {
	udp, err := net.ListenPacket("udp", address)
	if err != nil {
		return err
	}
	defer udp.Close()
	tcp, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	return tcp.Close()
}

func (s *settings) examineTrunk(ctx context.Context, agent *ua.Agent, t trunkSettings, inUse bool) checkup.Finding {
	peer := s.peer(t)
	failure := agent.Probe(ctx, peer)
	// A border controller may move the account's calls to whichever port sent the
	// last REGISTER, so none is sent beside a gateway. Some trunks ignore OPTIONS.
	triesLogin := t.Register && !inUse && (failure == nil || errors.Is(failure, ua.ErrSilent))
	if triesLogin {
		peer.User = t.Username
		failure = agent.TryLogin(ctx, peer)
	}
	switch {
	case failure == nil && triesLogin:
		return checkup.OK.Of(trunkCheck, "%s answers, and accepts the login of %s", t.Trunk, t.Username)
	case failure == nil && !t.Register && t.Password != "":
		return checkup.OK.Of(trunkCheck, "%s answers, though only a call would prove the password", t.Trunk)
	case failure == nil:
		return checkup.OK.Of(trunkCheck, "%s answers", t.Trunk)
	case errors.As(failure, new(*tls.CertificateVerificationError)):
		return checkup.Fail.Of(trunkCheck, "%s is not trusted (%v); check its name, ca_file and this machine's clock", t.Trunk, failure)
	case failure.Unreachable():
		return checkup.Fail.Of(trunkCheck, "%s is not responding (%v); check its address, the network and the firewall", t.Trunk, failure)
	case slices.Contains([]int{sip.StatusUnauthorized, sip.StatusForbidden, sip.StatusNotFound, sip.StatusProxyAuthRequired}, failure.Status):
		return checkup.Fail.Of(trunkCheck, "%s refuses the login of %s (%v); check username, password and realm", t.Trunk, t.Username, failure)
	default:
		return checkup.Warn.Of(trunkCheck, "%s answers, but will not judge a login without registering it (%v); start the gateway, and run this again", t.Trunk, failure)
	}
}
