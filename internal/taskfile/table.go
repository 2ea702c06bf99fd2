package taskfile

import (
	"slices"
	"strings"

	"github.com/schedd/schedd/core"
)

// table turns the rows below a header into records.
type table struct {
	header
	kind    *schema
	columns []column
	log     *findings
	// fitting and spilling are the first rows that are as wide as the header, and wider.
	fitting, spilling int
}

// readTable returns nil if there is no table to speak of.
func readTable(text string, kind *schema, log *findings) *contents {
	head, text := locateHeader(text, kind)
	if head.known < 2 {
		log.fail(1, "found no header: one row must name the columns %s", listFields(kind.required))
		return nil
	}
	t := &table{header: head, kind: kind, log: log}
	found := &contents{line: head.line, pointIsDecimal: head.dialect != semicolons, anyLocale: head.dialect == tabs}
	t.columns, found.lost = readColumns(head, kind, log)
	for next := range head.dialect.rows(text) {
		switch {
		case next.line < head.line:
			t.checkTitle(next)
		case next.line <= head.lastLine, slices.Equal(next.cells, head.cells), next.isBlank():
		case next.isComment:
			t.checkComment(next)
		case len(found.records) == 0 && t.takeUnits(next):
		case !t.isNote(next):
			found.records = append(found.records, t.record(next))
		}
	}
	found.records = t.withoutSums(found.records)
	if t.fitting > 0 && t.spilling > 0 {
		log.fail(t.spilling, "the row has more cells than the header and line %d: remove the extra comma, or quote a number that has one", t.fitting)
	}
	return found
}

func (t *table) checkTitle(title row) {
	first := title.filled()[0]
	if hint := settingHint(first); hint != "" {
		t.log.warn(title.line, "%s is ignored%s", excerpt(first), hint)
	} else if !title.isComment && t.isData(title) {
		t.log.warn(title.line, "the row is ignored: it is above the header on line %d", t.line)
	}
}

// checkComment speaks up for a task whose name only happens to start like a comment.
func (t *table) checkComment(comment row) {
	if t.isData(comment) {
		t.log.warn(comment.line, "%s is ignored as a comment: if the mark is part of its name, put the name in quotes", excerpt(comment.filled()[0]))
	}
}

func (t *table) isData(candidate row) bool {
	return len(candidate.filled()) >= len(t.kind.required) && t.kind.isProof(t.proof(candidate))
}

func (t *table) proof(of row) string {
	at := t.columnOf(t.kind.proofField)
	if at < 0 || at >= len(of.cells) {
		return ""
	}
	return of.cells[at]
}

// takeUnits applies a row that holds a unit under each time, and reports whether it was one.
func (t *table) takeUnits(candidate row) bool {
	if t.kind.isProof(t.proof(candidate)) {
		return false
	}
	units := map[int]scale{}
	for i, text := range candidate.cells[:min(len(candidate.cells), len(t.columns))] {
		if isTime(t.columns[i].field) && !isBlank(text) {
			unit, ok := parseScale(plainNumber(text))
			if !ok {
				return false
			}
			units[i] = unit
		}
	}
	for i := range t.columns {
		if unit, ok := units[i]; ok {
			if was := t.columns[i].unit; was.one != 0 && was != unit {
				t.log.fail(candidate.line, "the unit %s differs from that in the heading %s: keep one", excerpt(candidate.cells[i]), excerpt(t.columns[i].title))
			}
			t.columns[i].unit = unit
		}
	}
	return len(units) > 0
}

// besideBudget returns the column without a heading that follows wcet_lo in a
// table that lacks wcet_hi, or -1. A heading merged over both budgets leaves one.
func (t *table) besideBudget() int {
	at := t.columnOf(core.FieldWCETLo) + 1
	if at == 0 || at == len(t.columns) || t.columns[at].title != "" || t.columnOf(core.FieldWCETHi) >= 0 {
		return -1
	}
	return at
}

func (t *table) columnOf(field core.Field) int {
	return slices.IndexFunc(t.columns, func(c column) bool { return c.field == field })
}

func (t *table) record(from row) record {
	next := record{line: from.line, broken: !t.checkShape(from)}
	for i, text := range from.cells[:min(len(from.cells), len(t.columns))] {
		switch each := t.columns[i]; {
		case each.field != "":
			if each.field != core.FieldName && each.field != fieldTask && each.field != fieldCommand {
				text = trailingComment.ReplaceAllString(text, "")
			}
			next.cells = append(next.cells, cell{field: each.field, unit: each.unit, line: from.line, text: text})
		case each.title != "" || text == "":
		case i == t.besideBudget() && startsWithNumber(text):
			t.log.fail(t.line, "column %d has no heading: call it wcet_hi if it is that, or anything else if not", i+1)
		default:
			t.log.warn(t.line, "column %d is ignored: it has no heading", i+1)
		}
	}
	return next
}

// checkShape refuses a row whose cells may have slipped into the wrong columns.
func (t *table) checkShape(of row) bool {
	width := len(t.columns)
	extra := row{cells: of.cells[min(width, len(of.cells)):]}.filled()
	switch {
	case of.unclosed:
		t.log.fail(of.line, "a quote is not closed")
	case len(extra) > 0 && !strings.HasPrefix(extra[0], "#"):
		t.log.fail(of.line, "the row has %d cells, and the header %d: put quotes around a cell that contains %q", len(of.cells), width, t.dialect)
	case len(of.cells) < width && t.dialect.isAligned():
		t.log.fail(of.line, "the row has %d cells, and the header %d: write - for an empty one", len(of.cells), width)
	case len(of.filled()) == 1:
		t.log.fail(of.line, "the row has only %s: fill it in, with %q between cells, or start it with # if it is a note", excerpt(of.filled()[0]), t.dialect)
	default:
		t.noteWidth(of, len(extra) > 0)
		t.warnIfCutShort(of)
		return true
	}
	return false
}

// warnIfCutShort lets a row leave out its last cells, but not the one that a guarantee rests on in silence.
func (t *table) warnIfCutShort(of row) {
	if t.columnOf(core.FieldWCETHi) >= len(of.cells) && parseCriticality(t.proof(of)) == core.HC {
		t.log.warn(of.line, "the row ends before wcet_hi, which therefore equals wcet_lo")
	}
}

// noteWidth watches for a decimal comma that has pushed only an empty cell off the end of its row.
func (t *table) noteWidth(of row, hasComment bool) {
	width := len(t.columns)
	switch {
	case t.dialect != commas || hasComment:
	case len(of.cells) == width && t.fitting == 0:
		t.fitting = of.line
	case len(of.cells) > width && of.cells[width-1] != "" && t.spilling == 0 && t.hasSplitNumber(of):
		t.spilling = of.line
	}
}

func (t *table) hasSplitNumber(of row) bool {
	for i, each := range t.columns[:len(t.columns)-1] {
		if number, ok := scanNumeral(of.cells[i]); ok && number.suffix == "" && isTime(each.field) && startsWithNumber(of.cells[i+1]) {
			return true
		}
	}
	return false
}
