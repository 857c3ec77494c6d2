package sdk

import (
	"context"
	"encoding/json"

	"github.com/hayagane/hayagane/sdk/internal/wire"
)

// A Withdrawer is a channel that can take an alert back after its attempts have
// ended. It declares [Capabilities.Withdraws].
type Withdrawer interface {
	// Withdraw returns nil once the channel will see to it, whatever restarts.
	// Until then the gateway asks again. The alert may be one it never had.
	Withdraw(ctx context.Context, withdrawal Withdrawal) error
}

// A Withdrawal says that an alert is no longer to be delivered.
type Withdrawal struct {
	// AlertID is as in [Attempt].
	AlertID string
	// Address is empty for everyone.
	Address string
	// Cause is [Cancelled], or [DoneElsewhere] for someone who has answered by
	// another path, and must not be told that the alert is off.
	Cause Cause
}

// A Commander is a channel that takes an operator's commands. It declares
// [Capabilities.Commands].
type Commander interface {
	// Command returns words for the operator.
	Command(ctx context.Context, name string, arguments map[string]string) (string, error)
}

// CommandHear is a command that the gateway gives, and no operator can. A channel
// that declares it is passed each authentic envelope of kind 30, a station's report,
// whichever channel that came by. The arguments are "address", the sender's on this
// channel, and "envelope", in JSON. It is repeated until it succeeds or fails with
// [Permanent], and reports may come twice or out of order.
const CommandHear = "hear"

// Commands that a voice channel may declare, for operators' screens to use.
const (
	// CommandConnect rings the address "first", and then joins it to "second". It
	// returns once the first is being rung.
	CommandConnect = "connect"
	// CommandSay returns "text", in "language", as a WAV file in Base64. It changes nothing.
	CommandSay = "say"
)

func (s *session) withdraw(request *wire.Withdraw) {
	s.obey(request.GetId(), func(channel Channel) (string, error) {
		if withdrawer, ok := channel.(Withdrawer); ok {
			return "", withdrawer.Withdraw(s.ctx, Withdrawal{request.GetAlertId(), request.GetAddress(), Cause(request.GetCause())})
		}
		return "", nil
	})
}

func (s *session) command(request *wire.Command) {
	s.obey(request.GetId(), func(channel Channel) (string, error) {
		var arguments map[string]string
		commander, ok := channel.(Commander)
		if !ok || json.Unmarshal(request.GetArgumentsJson(), &arguments) != nil {
			return "", Permanent("the channel takes no such command")
		}
		return commander.Command(s.ctx, request.GetName(), arguments)
	})
}

func (s *session) obey(id uint64, do func(Channel) (string, error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	channel := s.channel
	if channel == nil {
		return // Closing, which the host takes for a failure.
	}
	s.sending.Go(func() {
		words, err := do(channel)
		result := &wire.CommandResult{Id: id, Failure: failureToWire(err, s.host.scrub)}
		result.ResultJson, _ = json.Marshal(s.host.scrub.text(words)) // A string always marshals.
		s.host.outbox.Put(&wire.RunResponse{Kind: &wire.RunResponse_CommandResult{CommandResult: result}})
	})
}
