package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	protoFile = "sdk/proto/" + contractFile
	goFile    = "sdk/sdk.go"
)

// original is a small checkout, before anyone has changed it.
var original = map[string]string{
	"go.mod":               "module " + module + "\n\ngo 1.26\n",
	"sdk/api/go.txt":       "",
	"sdk/api/protobuf.txt": "",
	"generated/keep":       "",
	protoFile: `syntax = "proto3";
package hayagane.channel.v1;
option go_package = "` + module + `/generated";
service Channel { rpc Run(stream Alert) returns (Alert); }
message Alert { string text = 1; oneof kind { Level level = 2; } map<string, string> facts = 3; }
enum Level { LOW = 0; HIGH = 1; }`,
	goFile: `// Package sdk is small.
package sdk
// A Channel can Send.
type Channel interface { Send(a Alert) error }
// An Alert has Text.
type Alert struct { Text string }
// Len counts.
func (a Alert) Len() int { return 0 }
// Serve serves.
func Serve(name string) {}
// Levels.
const ( Low = iota; High )`,
	"sdk/example_test.go": "package sdk\nfunc Example() {\n// Output: x\n}",
}

func checkoutWith(t *testing.T, files map[string]string) string {
	root := t.TempDir()
	for name, content := range files {
		put(t, root, name, content)
	}
	return root
}

func put(t *testing.T, root, name, content string) {
	path := filepath.Join(root, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func faultsOf(t *testing.T, root string, write bool) string {
	faults, err := examine(root, write)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(faults, "\n")
}

func TestBreaksAreCaughtEvenAfterGeneratingAndAdditionsAreNot(t *testing.T) {
	promised := checkoutWith(t, original)
	if faults := faultsOf(t, promised, true) + faultsOf(t, promised, false); faults != "" {
		t.Fatal(faults)
	}
	for name, change := range map[string]struct{ file, from, to, before, after string }{
		"field renumbered":       {protoFile, "text = 1", "text = 9", "is stale", "Alert.text = 1 string"},
		"field retyped":          {protoFile, "string text", "repeated string text", "is stale", "Alert.text = 1 string"},
		"map retyped":            {protoFile, "string, string", "string, bytes", "is stale", "map<string, string>"},
		"field leaves its oneof": {protoFile, "oneof kind { Level level = 2; }", "Level level = 2;", "is stale", "in oneof kind"},
		"enum value removed":     {protoFile, "HIGH = 1;", "", "is stale", "Level.HIGH = 1"},
		"call stops streaming":   {protoFile, "stream Alert", "Alert", "channel_grpc.pb.go is stale", "Channel.Run rpc (stream"},
		"field added":            {protoFile, "text = 1;", "text = 1; bool drill = 4;", "this is new", ""},
		"generated code edited":  {"generated/channel.pb.go", "GetText", "GetWords", "channel.pb.go is stale", ""},

		"function removed":      {goFile, "func Serve", "func serve", "BREAKING", "sdk.Serve func(string)"},
		"parameter added":       {goFile, "name string", "name string, more ...int", "BREAKING", "sdk.Serve func(string)"},
		"interface grows":       {goFile, "error }", "error\n// Close closes.\nClose() }", "BREAKING", "sdk.Channel type interface"},
		"receiver is a pointer": {goFile, "(a Alert) Len", "(a *Alert) Len", "BREAKING", "sdk.Alert.Len method"},
		"constants reordered":   {goFile, "Low = iota; High", "High = iota; Low", "BREAKING", "sdk.High const untyped int = 1"},
		"no longer comparable":  {goFile, "Text string", "Text string; tags []string", "BREAKING", "sdk.Alert is comparable"},
		"parameter renamed":     {goFile, "name string", "title string", "", ""},
		"struct grows":          {goFile, "Text string", "Text string\n// Drill is set on exercises.\nDrill bool", "this is new", ""},
		"field has no comment":  {goFile, "Text string", "Text string; Drill bool", "has no comment", "sdk.Alert.Drill has no comment"},
		"example is not run":    {"sdk/example_test.go", "// Output: x", "", "has no example", "has no example"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			root := t.TempDir()
			if err := os.CopyFS(root, os.DirFS(promised)); err != nil {
				t.Fatal(err)
			}
			content, _ := os.ReadFile(filepath.Join(root, change.file))
			if !strings.Contains(string(content), change.from) {
				t.Fatalf("%s has no %q", change.file, change.from)
			}
			put(t, root, change.file, strings.Replace(string(content), change.from, change.to, 1))
			expect := func(when, faults, want string) {
				if !strings.Contains(faults, want) || want == "" && faults != "" {
					t.Errorf("%s, want %q, got:\n%s", when, want, faults)
				}
			}
			expect("on checking", faultsOf(t, root, false), change.before)
			expect("on generating", faultsOf(t, root, true), change.after)
		})
	}
}
