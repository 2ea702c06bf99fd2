package taskfile

import (
	"slices"
	"strings"

	"github.com/schedd/schedd/core"
)

const tabAdvice = "put one tab between cells, or write - in every empty one"

// lacksCellAfter reports whether the row has nothing under the next heading.
func (t *table) lacksCellAfter(of row, at int) bool {
	next := at + slices.IndexFunc(t.columns[at:], func(c column) bool { return c.title != "" })
	return next > at && (next >= len(of.cells) || of.cells[next] == "")
}

// checkShape refuses a row whose cells may have slipped into the wrong columns.
func (t *table) checkShape(of row) bool {
	width := len(t.columns)
	extra := row{cells: of.cells[min(width, len(of.cells)):]}.filled()
	switch {
	case of.unclosed:
		t.log.fail(of.line, "a quote is not closed")
	case len(extra) > 0 && !strings.HasPrefix(extra[0], "#") && t.dialect == tabs && len(of.filled()) <= width:
		t.log.fail(of.line, "the row has %d cells, and the header %d: %s", len(of.cells), width, tabAdvice)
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
