package reports

import (
	"fmt"
	"html"

	"github.com/squall-chaos/squall/history"
)

const reportFile = "report.html"

func saveReport(r *Result, _ *history.History) error {
	return save(r.Dir, reportFile, fmt.Appendf(nil, "<!doctype html><meta charset=utf-8><pre>%s</pre>\n", html.EscapeString(text(r))))
}

func saveIndex(dir string, x Index, groups []*group) error {
	page := fmt.Appendf(nil, "<!doctype html><meta charset=utf-8><h1>%s</h1><p>%s</p>\n", html.EscapeString(x.Title), x)
	for _, g := range groups {
		runs, _ := g.listed(listedInPage)
		for _, r := range runs {
			page = fmt.Appendf(page, "<p><a href=\"%s\">%s</a>\n", html.EscapeString(link(dir, r)), html.EscapeString(r.label()))
		}
	}
	return save(dir, "index.html", page)
}
