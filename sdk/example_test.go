package sdk_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/hayagane/hayagane/sdk"
)

// A printer writes each alert to a line printer. It is both the config and the
// channel, since it keeps nothing else.
type printer struct {
	Device string `config:"device,required"`
}

func (p printer) Send(_ context.Context, attempt sdk.Attempt) (sdk.Result, error) {
	device, err := os.OpenFile(p.Device, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return sdk.Result{}, sdk.Retryable("cannot reach the printer; check its cable: %w", err)
	}
	defer device.Close()
	if _, err := fmt.Fprintf(device, "For %q: %q\n", attempt.Address, attempt.Text); err != nil {
		return sdk.Result{}, sdk.Uncertain("the printer stopped part way; look at the paper: %w", err)
	}
	return sdk.Result{Receipt: sdk.Sent}, nil
}

// The plugin's main function is one line: sdk.Serve(printerPlugin).
var printerPlugin = sdk.Define("printer", func(_ context.Context, _ *sdk.Host, p printer) (sdk.Channel, error) {
	return p, nil
})

// A whole plugin is a config struct and a Send method. Here the example calls
// Send as a gateway would, with a file for a printer.
func Example() {
	dir, _ := os.MkdirTemp("", "printer")
	defer os.RemoveAll(dir)
	channel := printer{Device: filepath.Join(dir, "lp0")}

	result, err := channel.Send(context.Background(), sdk.Attempt{Address: "front desk", Text: "River above four metres"})

	paper, _ := os.ReadFile(channel.Device)
	fmt.Println(printerPlugin.Name(), result.Receipt, err)
	fmt.Print(string(paper))
	// Output:
	// printer sent <nil>
	// For "front desk": "River above four metres"
}

// The class of an error tells the gateway what to do next, and survives wrapping.
func ExampleClassOf() {
	for _, err := range []error{
		errors.New("the line is busy"),
		fmt.Errorf("dialling: %w", sdk.Permanent("there is no such number; correct it")),
		sdk.Uncertain("the modem went silent; the SMS may have left"),
	} {
		fmt.Printf("%s: %v\n", sdk.ClassOf(err), err)
	}
	// Output:
	// retryable: the line is busy
	// permanent: dialling: there is no such number; correct it
	// uncertain: the modem went silent; the SMS may have left
}

// Throttled rests the whole channel, and RetryAfter only the one attempt.
func ExampleThrottled() {
	channel := sdk.Throttled(time.Second, "the carrier asks us to slow down")
	attempt := sdk.RetryAfter(time.Minute, sdk.Retryable("the mailbox is full"))
	fmt.Println(sdk.IsThrottled(channel), sdk.RestOf(channel))
	fmt.Println(sdk.IsThrottled(attempt), sdk.RestOf(attempt))
	// Output:
	// true 1s
	// false 1m0s
}

// A channel that receives starts listening when it is opened. Here each file
// in a folder is a message, and is deleted only once the gateway has stored it.
func ExampleHost_Receive() {
	collect := func(ctx context.Context, host *sdk.Host) {
		names, _ := filepath.Glob("inbox/*.txt")
		for _, name := range names {
			text, err := os.ReadFile(name)
			if err == nil && host.Receive(ctx, sdk.Message{ID: name, From: "front desk", Text: string(text)}) == nil {
				os.Remove(name)
			}
		}
	}
	sdk.Serve(sdk.Define("desk", func(ctx context.Context, host *sdk.Host, p printer) (sdk.Channel, error) {
		go func() {
			for {
				select {
				case <-time.After(time.Second):
					collect(ctx, host)
				case <-ctx.Done():
					return
				}
			}
		}()
		return p, nil
	}))
}
