package main

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// goPromises has a line for each thing that a program can rely on, so written
// that a compatible change only adds lines.
func goPromises(p *types.Package) []string {
	s := surface{p: p}
	for _, name := range p.Scope().Names() {
		object := p.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		switch object := object.(type) {
		case *types.Const:
			s.promise("%s const %s = %s", name, s.spell(object.Type()), object.Val().ExactString())
		case *types.Var:
			s.promise("%s var %s", name, s.spell(object.Type()))
		case *types.Func:
			s.promise("%s func%s", name, s.signature(object.Signature()))
		case *types.TypeName:
			s.named(name, object.Type())
		}
	}
	return s.promises
}

type surface struct {
	p        *types.Package
	promises []string
}

func (s *surface) promise(format string, args ...any) {
	s.promises = append(s.promises, strings.TrimPrefix(s.p.Path(), module+"/")+"."+fmt.Sprintf(format, args...))
}

func (s *surface) named(name string, t types.Type) {
	named, ok := t.(*types.Named)
	if !ok {
		s.promise("%s = %s", name, s.spell(types.Unalias(t)))
		return
	}
	parameters := s.typeParameters(named.TypeParams())
	switch under := t.Underlying().(type) {
	case *types.Interface:
		// One line for all, since another method breaks whoever implements it.
		var methods []string
		for method := range under.Methods() {
			methods = append(methods, method.Name()+s.signature(method.Signature()))
		}
		s.promise("%s type%s interface{%s}", name, parameters, strings.Join(methods, "; "))
		return
	case *types.Struct:
		s.promise("%s type%s struct", name, parameters)
		s.fields(name, under)
	default:
		s.promise("%s type%s %s", name, parameters, s.spell(under))
	}
	onValue := types.NewMethodSet(t)
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if f := method.Obj().(*types.Func); f.Exported() {
			receiver := "pointer method"
			if onValue.Lookup(f.Pkg(), f.Name()) != nil {
				receiver = "method"
			}
			s.promise("%s.%s %s%s", name, f.Name(), receiver, s.signature(f.Signature()))
		}
	}
}

func (s *surface) fields(name string, t *types.Struct) {
	// What has no field to set is a handle, which nobody compares by value.
	if types.Comparable(t) && slices.ContainsFunc(slices.Collect(t.Fields()), (*types.Var).Exported) {
		s.promise("%s is comparable", name)
	}
	for field := range t.Fields() {
		inner, isStruct := field.Type().Underlying().(*types.Struct)
		switch {
		case field.Exported() && field.Embedded():
			s.promise("%s.%s embedded %s", name, field.Name(), s.spell(field.Type()))
		case field.Exported():
			s.promise("%s.%s field %s", name, field.Name(), s.spell(field.Type()))
		case field.Embedded() && isStruct:
			s.fields(name, inner)
		}
	}
}

// spell leaves out the names of a function's parameters, which are free to change.
func (s *surface) spell(t types.Type) string {
	if f, ok := t.(*types.Signature); ok {
		return "func" + s.signature(f)
	}
	return types.TypeString(t, func(p *types.Package) string {
		if p == s.p {
			return ""
		}
		return strings.TrimPrefix(p.Path(), module+"/")
	})
}

func (s *surface) signature(f *types.Signature) string {
	parameters, results := s.tuple(f.Params()), s.tuple(f.Results())
	if last := len(parameters) - 1; f.Variadic() {
		parameters[last] = "..." + strings.TrimPrefix(parameters[last], "[]")
	}
	text := s.typeParameters(f.TypeParams()) + "(" + strings.Join(parameters, ", ") + ")"
	if len(results) > 0 {
		text += " (" + strings.Join(results, ", ") + ")"
	}
	return text
}

func (s *surface) tuple(t *types.Tuple) (spelt []string) {
	for variable := range t.Variables() {
		spelt = append(spelt, s.spell(variable.Type()))
	}
	return spelt
}

func (s *surface) typeParameters(list *types.TypeParamList) string {
	var spelt []string
	for parameter := range list.TypeParams() {
		spelt = append(spelt, parameter.String()+" "+s.spell(parameter.Constraint()))
	}
	if spelt == nil {
		return ""
	}
	return "[" + strings.Join(spelt, ", ") + "]"
}
