package sdktest

import (
	"sync/atomic"
	"testing"

	"github.com/hayagane/hayagane/sdk"
	"github.com/hayagane/hayagane/sdk/host"
)

// Conform checks that a plugin keeps the contract. Each check also requires
// what [Start] does: a clean and prompt exit, with no goroutine left.
func Conform(t *testing.T, plugin sdk.Plugin, setUp func(t *testing.T) FarEnd) {
	t.Helper()
	var farEnds farEnds
	for _, check := range checks {
		if check.keptBySDK {
			continue
		}
		t.Run(check.name, func(t *testing.T) {
			far := farEnds.next(t, check, func() FarEnd { return setUp(t) })
			spec := specFor(t, plugin, far.Config)
			if far.raw != nil {
				spec.Config = far.raw
			}
			check.run(t, spec, far)
		})
	}
}

type check struct {
	name string
	// rule is what the contract asks and why, for the author of a plugin that fails.
	rule string
	// lacks says why a far end will not do for this check, or is nil if any will.
	lacks func(FarEnd) string
	// keptBySDK marks what [sdk.Serve] sees to, whatever the plugin does.
	keptBySDK bool
	run       func(reporter, host.Spec, FarEnd)
}

var checks = []check{
	{
		name: "starts, opens and closes", run: opensAndCloses, keptBySDK: true,
		rule: "A plugin prints its handshake before anything else, gives its name in Check, and answers Open with Opened, each within 10 s. When the gateway ends the Run stream, it ends its own half and exits with status 0 within 2 s.",
	},
	{
		name: "answers pings", run: answersPings, keptBySDK: true,
		rule: "Each Ping is answered with a Pong. The gateway takes 5 s of silence for a freeze, and kills the plugin.",
	},
	{
		name: "passes over what it does not know", run: ignoresUnknown, keptBySDK: true,
		rule: "Later gateways will add fields and kinds of request. A plugin ignores them and carries on.",
	},
	{
		name: "exits when its gateway is killed", run: exitsWhenOrphaned, keptBySDK: true,
		rule: "A plugin that outlives its gateway keeps ports and relays from the next one. It exits within 2 s when the Run stream breaks, and, since there may be no stream yet, when its parent process changes.",
	},
	{
		name: "checks a config without taking its resources", run: checksConfig,
		rule: "Check runs in a second process while the channel is live, so it opens no port, device or connection. It refuses a key that it does not know, so that a misspelt setting is never silently lost.",
	},
	{
		name: "gets the text to the far end once", run: sendsOnce, lacks: address,
		rule: "An attempt is one transmission, and succeeds only if that has left. Retries are the gateway's.",
	},
	{
		name: "keeps awkward text as text", run: keepsText, lacks: address,
		rule: "Text may hold quotes, line ends, control characters and any script. Encode it for the wire; never paste it into a header, a command or a shell.",
	},
	{
		name: "takes as many attempts as it declares", run: sendsConcurrently, lacks: address,
		rule: "The gateway hands over as many attempts at once as the declared concurrency. Keep them apart, or declare fewer.",
	},
	{
		name: "calls a hopeless address permanent", run: refusesBadAddress, lacks: badAddress,
		rule: "A permanent failure moves the alert to its next path at once; any other is retried while the person waits. An address is a user's text, so check it before use.",
	},
	{
		name: "keeps its secrets to itself", run: keepsSecret, lacks: secret,
		rule: "Logs, errors and health are shown to every operator, and errors are stored. No password belongs in them.",
	},
	{
		name: "stops an aborted attempt", run: abortsAttempt, lacks: stall,
		rule: "An abort frees the line for a more urgent alert. The attempt's final outcome is due within 10 s, and is a failure unless the far end took it. In Go, return when the context ends.",
	},
	{
		name: "keeps no attempt waiting for long", run: emptiesWaitingRoom, lacks: stall, keptBySDK: true,
		rule: "An attempt in the waiting room cannot take a busy line, however urgent it is. After 100 ms it ends as throttled, so that the gateway can free one. If in doubt, declare no waiting room.",
	},
	{
		name: "closes in the middle of an attempt", run: closesWhileBusy, lacks: stall,
		rule: "When the Run stream ends, a plugin drops its attempts and exits within 2 s. The gateway makes them again.",
	},
	{
		name: "acknowledges a message only once it is stored", run: storesFirst, lacks: speech,
		rule: "A sender that has its acknowledgement never sends again. Give it only after the gateway has answered the inbound message without an error.",
	},
	{
		name: "gives each message one lasting id", run: keepsIDs, lacks: speech,
		rule: "The gateway stores an id once. A repeat needs the id that it had before, even after a restart, and a new message a new one. Derive it from the message.",
	},
	{
		name: "refuses to send if it only receives", run: refusesToSend, lacks: speechOnly,
		rule: "A channel that cannot send fails each attempt as permanent, so that the alert takes another path.",
	},
	{
		name: "works again after a restart", run: restarts,
		rule: "The gateway restarts a plugin after a crash or a change of config. It must open again, with whatever state it has saved.",
	},
}

func address(far FarEnd) string { return unless(far.Address != "", "the far end has no address") }
func secret(far FarEnd) string  { return unless(far.Secret != "", "the far end names no secret") }
func stall(far FarEnd) string   { return unless(far.Stall != nil, "the far end cannot stall") }
func speech(far FarEnd) string  { return unless(far.Speak != nil, "the far end does not speak") }

func badAddress(far FarEnd) string {
	return unless(far.BadAddress != "", "the far end has no bad address")
}

func speechOnly(far FarEnd) string {
	if far.Address != "" {
		return "the channel sends"
	}
	return speech(far)
}

func unless(has bool, lack string) string {
	if has {
		return ""
	}
	return lack
}

// farEnds spares the setting up of a far end that the last one shows to be of no use.
// A setUp may make its checks parallel.
type farEnds struct{ last atomic.Pointer[FarEnd] }

func (f *farEnds) next(tb reporter, c check, setUp func() FarEnd) FarEnd {
	tb.Helper()
	skipIfLacking := func(far *FarEnd) {
		if far != nil && c.lacks != nil && c.lacks(*far) != "" {
			tb.Skipf("%s", c.lacks(*far))
		}
	}
	skipIfLacking(f.last.Load())
	far := setUp()
	f.last.Store(&far)
	skipIfLacking(&far)
	return far
}
