package api

import (
	"context"
	"fmt"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hayagane/hayagane/gateway/internal/access"
	"github.com/hayagane/hayagane/gateway/internal/control"
	"github.com/hayagane/hayagane/gateway/internal/directory"
	"github.com/hayagane/hayagane/gateway/internal/sheet"
)

type importInput struct {
	DryRun   bool   `query:"dry_run" doc:"Only say what would change."`
	Replace  bool   `query:"replace" doc:"Remove whoever is not in the file."`
	Encoding string `query:"encoding" doc:"A CSV file's encoding, where it cannot be told."`
	RawBody  []byte
}

type entriesInput struct {
	Search string `query:"search" maxLength:"200" doc:"Part of an id, name, group or phone number."`
	After  string `query:"after" doc:"The next of the page before."`
	Limit  int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
}

func (a *api) addDirectory() {
	g := a.gateway
	handle(a, route{at: "GET /v1/recipients", id: "list-recipients", summary: "List the directory by id"},
		func(_ context.Context, by access.Actor, in *entriesInput) (control.Page[*directory.Entry], error) {
			return g.Entries(by, in.Search, in.After, in.Limit)
		})
	handle(a, route{at: "GET /v1/recipients/{id}", id: "get-recipient", summary: "Show one recipient"},
		func(_ context.Context, by access.Actor, in *idInput) (*directory.Entry, error) {
			return g.Entry(by, in.ID)
		})
	handle(a, route{at: "PUT /v1/recipients/{id}", id: "put-recipient", summary: "Add or replace a recipient", takes: directory.Entry{}},
		func(ctx context.Context, by access.Actor, in *idAndBody) (*directory.Entry, error) {
			entry := directory.Entry{ID: in.ID}
			if err := readJSON(in.RawBody, &entry); err != nil {
				return nil, err
			}
			if entry.ID != in.ID {
				return nil, huma.Error422UnprocessableEntity(fmt.Sprintf("id: %.130q is not the id in the path; leave it out", entry.ID))
			}
			return g.PutEntry(ctx, by, entry)
		})
	register(a, route{at: "DELETE /v1/recipients/{id}", id: "remove-recipient", summary: "Remove a recipient"},
		func(ctx context.Context, by access.Actor, in *idInput) (*struct{}, error) {
			return nil, g.RemoveEntry(ctx, by, in.ID)
		})
	handle(a, route{at: "POST /v1/erase", id: "erase", summary: "Erase one person from the directory and the history", takes: control.EraseRequest{}},
		func(ctx context.Context, by access.Actor, in *bodyInput) (control.Erased, error) {
			var request control.EraseRequest
			if err := readJSON(in.RawBody, &request); err != nil {
				return control.Erased{}, err
			}
			return g.Erase(ctx, by, request)
		})

	handle(a, route{
		at: "POST /v1/import", id: "import", summary: "Apply a whole list to the directory, or none of it", maxBody: sheet.MaxSize,
		takesFile: []string{"text/csv", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"},
	}, func(ctx context.Context, by access.Actor, in *importInput) (control.Import, error) {
		return g.Import(ctx, by, in.RawBody, control.ImportOptions{Encoding: in.Encoding, Replace: in.Replace, DryRun: in.DryRun})
	})
	register(a, route{at: "GET /v1/export", id: "export", summary: "The directory as CSV"},
		func(_ context.Context, by access.Actor, _ *struct{}) (*document, error) {
			list, err := g.Export(by)
			return &document{"text/csv; charset=utf-8", list}, err
		})
}
