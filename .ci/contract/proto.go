package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/pluginpb"
)

const (
	module       = "github.com/hayagane/hayagane"
	contractFile = "hayagane/channel/v1/channel.proto"
)

func compile(folder string) (protoreflect.FileDescriptor, error) {
	compiler := protocompile.Compiler{
		Resolver:       protocompile.WithStandardImports(&protocompile.SourceResolver{ImportPaths: []string{folder}}),
		SourceInfoMode: protocompile.SourceInfoStandard,
	}
	files, err := compiler.Compile(context.Background(), contractFile)
	if err != nil {
		return nil, err
	}
	return files[0], nil
}

// generate returns the Go code for a contract, by its path in the checkout. The
// generators' versions are in go.mod.
func generate(contract protoreflect.FileDescriptor) (map[string][]byte, error) {
	request := &pluginpb.CodeGeneratorRequest{FileToGenerate: []string{contract.Path()}, Parameter: new("module=" + module)}
	for _, imported := range each(contract.Imports()) {
		request.ProtoFile = append(request.ProtoFile, protodesc.ToFileDescriptorProto(imported))
	}
	request.ProtoFile = append(request.ProtoFile, protodesc.ToFileDescriptorProto(contract))
	input, err := proto.Marshal(request)
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{}
	for _, generator := range []string{"protoc-gen-go", "protoc-gen-go-grpc"} {
		command := exec.Command("go", "tool", generator)
		command.Stdin, command.Stderr = bytes.NewReader(input), os.Stderr
		output, err := command.Output()
		var response pluginpb.CodeGeneratorResponse
		if err = errors.Join(err, proto.Unmarshal(output, &response)); err != nil {
			return nil, fmt.Errorf("%s: %w", generator, err)
		}
		if response.Error != nil {
			return nil, fmt.Errorf("%s: %s", generator, response.GetError())
		}
		for _, file := range response.GetFile() {
			files[file.GetName()] = []byte(file.GetContent())
		}
	}
	return files, nil
}

func each[T any](list interface {
	Len() int
	Get(i int) T
},
) []T {
	all := make([]T, list.Len())
	for i := range all {
		all[i] = list.Get(i)
	}
	return all
}

// protoPromises includes names as well as numbers, since code in other languages
// is generated from them.
func protoPromises(contract protoreflect.FileDescriptor) []string {
	promises := declared(contract)
	for _, service := range each(contract.Services()) {
		for _, method := range each(service.Methods()) {
			stream := map[bool]string{true: "stream "}
			promises = append(promises, fmt.Sprintf("%s rpc (%s%s) returns (%s%s)", method.FullName(),
				stream[method.IsStreamingClient()], method.Input().FullName(), stream[method.IsStreamingServer()], method.Output().FullName()))
		}
	}
	return promises
}

// A scope is a file or a message.
type scope interface {
	Messages() protoreflect.MessageDescriptors
	Enums() protoreflect.EnumDescriptors
}

func declared(in scope) (promises []string) {
	for _, enum := range each(in.Enums()) {
		for _, value := range each(enum.Values()) {
			promises = append(promises, fmt.Sprintf("%s.%s = %d", enum.FullName(), value.Name(), value.Number()))
		}
	}
	for _, message := range each(in.Messages()) {
		if message.IsMapEntry() {
			continue
		}
		promises = append(promises, fmt.Sprintf("%s message", message.FullName()))
		for _, field := range each(message.Fields()) {
			promises = append(promises, fmt.Sprintf("%s = %d %s", field.FullName(), field.Number(), shapeOf(field)))
		}
		promises = append(promises, declared(message)...)
	}
	return promises
}

func shapeOf(field protoreflect.FieldDescriptor) string {
	kind := field.Kind().String()
	if field.Message() != nil {
		kind = string(field.Message().FullName())
	} else if field.Enum() != nil {
		kind = string(field.Enum().FullName())
	}
	switch {
	case field.IsMap():
		return fmt.Sprintf("map<%s, %s>", shapeOf(field.MapKey()), shapeOf(field.MapValue()))
	case field.IsList():
		return "repeated " + kind
	case field.HasOptionalKeyword():
		return "optional " + kind
	case field.ContainingOneof() != nil:
		return fmt.Sprintf("%s in oneof %s", kind, field.ContainingOneof().Name())
	}
	return kind
}
