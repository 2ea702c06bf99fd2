package taskfile

import (
	"slices"
	"strings"

	"github.com/schedd/schedd/core"
)

// findTransposed looks for a task set with its fields down the first column,
// and returns that column as the header, and each other one as a row.
func findTransposed(text string, log *findings) (head header, tasks []row, found bool) {
	for _, candidate := range dialects {
		fields := fieldRows(text, candidate)
		if len(fields) == 0 {
			continue
		}
		names := slices.IndexFunc(fields, func(r row) bool { return taskField(r.cells[0]) == core.FieldName })
		if names < 0 && taskField(fields[0].cells[0]) == "" {
			names, fields[0].cells[0] = 0, string(core.FieldName) // The corner is empty, or says "Parameter".
		}
		if head = rateHeader(columnAt(fields, 0), candidate, &taskSchema); head.complete {
			return head, taskColumns(fields, fields[names], log), true
		}
	}
	return header{}, nil, false
}

func taskField(title string) core.Field { return taskSchema.parseHeading(title).field }

// fieldRows returns the rows that hold values, without the empty columns to their left.
func fieldRows(text string, in dialect) []row {
	var fields []row
	for next := range in.rows(text) {
		// A lone cell with a digit may be a row with another separator, which must not vanish.
		if filled := next.filled(); !next.isComment && (len(filled) > 1 || len(fields) > 0 && strings.ContainsAny(filled[0], "0123456789")) {
			if fields = append(fields, next); len(fields) > maxColumns {
				return nil
			}
		}
	}
	for len(fields) > 0 && !slices.ContainsFunc(fields, func(r row) bool { return r.cells[0] != "" }) {
		for i := range fields {
			fields[i] = fields[i].withoutFirst()
		}
	}
	return fields
}

// taskColumns returns none if a row has more or fewer values than there are names.
func taskColumns(fields []row, names row, log *findings) []row {
	width := names.width()
	tasks := make([]row, 0, width)
	for _, each := range fields {
		if each.unclosed || len(each.cells) < width || each.width() > width {
			log.fail(each.line, "the row %s needs one cell under each name on line %d: write - for an empty one, and put quotes around one that contains a separator",
				excerpt(each.cells[0]), names.line)
			tasks = nil
		}
	}
	for i := 1; i < width && tasks != nil; i++ {
		tasks = append(tasks, columnAt(fields, i))
	}
	return tasks
}

func columnAt(rows []row, at int) row {
	turned := row{line: rows[0].line}
	for i, each := range rows {
		if slices.Contains(each.quoted, at) {
			turned.quoted = append(turned.quoted, i)
		}
		turned.cells, turned.lines = append(turned.cells, each.cells[at]), append(turned.lines, each.line)
	}
	return turned
}
