package main

import (
	"fmt"
	"go/ast"
	"go/doc"
	"regexp"
	"slices"
	"strings"
)

// undocumented reports what a reader of `go doc` would find unexplained. A
// constant may rely on its group's comment, and a field or an interface's method
// on being named in its type's or a neighbour's.
func undocumented(p *doc.Package) (faults []string) {
	path := strings.TrimPrefix(p.ImportPath, module+"/")
	need := func(name string, has bool) {
		if !has && ast.IsExported(name[strings.LastIndex(name, ".")+1:]) {
			faults = append(faults, fmt.Sprintf("%s.%s has no comment", path, name))
		}
	}
	values, funcs, examples := slices.Concat(p.Consts, p.Vars), p.Funcs, p.Examples
	for _, t := range p.Types {
		need(t.Name, t.Doc != "")
		values, funcs, examples = slices.Concat(values, t.Consts, t.Vars), slices.Concat(funcs, t.Funcs, t.Methods), slices.Concat(examples, t.Examples)
		members, comments := membersOf(t), t.Doc
		for _, member := range members {
			comments += member.Doc.Text()
		}
		for _, member := range members {
			for _, name := range member.Names {
				need(t.Name+"."+name.Name, member.Doc != nil || member.Comment != nil || regexp.MustCompile(`\b`+name.Name+`\b`).MatchString(comments))
			}
		}
	}
	for _, f := range funcs {
		need(strings.TrimLeft(f.Recv+"."+f.Name, "*."), f.Doc != "")
		examples = slices.Concat(examples, f.Examples)
	}
	for _, group := range values {
		for _, spec := range group.Decl.Specs {
			value := spec.(*ast.ValueSpec)
			for _, name := range value.Names {
				need(name.Name, group.Doc != "" || value.Doc != nil || value.Comment != nil)
			}
		}
	}
	if p.Doc == "" {
		faults = append(faults, path+" has no package comment")
	}
	if !slices.ContainsFunc(examples, func(e *doc.Example) bool { return e.Output != "" }) {
		faults = append(faults, path+" has no example with an Output comment")
	}
	return faults
}

func membersOf(t *doc.Type) []*ast.Field {
	switch shape := t.Decl.Specs[0].(*ast.TypeSpec).Type.(type) {
	case *ast.StructType:
		return shape.Fields.List
	case *ast.InterfaceType:
		return shape.Methods.List
	}
	return nil
}
