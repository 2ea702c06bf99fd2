package taskfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	looksLikeJSON = regexp.MustCompile(`\A\s*(?:\[\s*)?\{\s*"`)
	// stringOrComment matches strings too, so that a comment mark inside one is left alone.
	stringOrComment = regexp.MustCompile(`"(?:[^"\\\n]|\\.)*"|//.*|/\*(?s:.*?)\*/`)
	yamlComplaint   = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)
	codeFence       = regexp.MustCompile("(?m)^```\\w*[ \\t]*$")
	// lineLead is a line's indentation, and its first key with the space after it.
	lineLead     = regexp.MustCompile(`(?m)^[ \x{a0}-]*(?:"?\w+"?:\x{a0})?`)
	indentingTab = regexp.MustCompile(`(?m)^ *\t`)
)

// parseTree returns the root of a YAML or JSON document, or nil after a fault.
// JSON has a parser of its own, since YAML's refuses some of its escapes.
func parseTree(text string, log *findings) *yaml.Node {
	text = unpaste(text)
	plain := withoutComments(text)
	jsonErr := json.Unmarshal([]byte(plain), new(json.RawMessage))
	if jsonErr == nil {
		return jsonTree(plain, 1)
	}
	root, err := parseYAML(text)
	if err == nil {
		return root
	}
	if first, _, _ := strings.Cut(strings.TrimSpace(plain), "\n"); looksLikeJSON.MatchString(first) && json.Valid([]byte(first)) {
		return parseJSONLines(plain, log)
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](jsonErr); ok && looksLikeJSON.MatchString(plain) {
		before := plain[:max(0, min(int(syntax.Offset)-1, len(plain)))]
		log.fail(1+strings.Count(before, "\n"), "invalid JSON: %s", printable(syntax.Error()))
		return nil
	}
	parts := yamlComplaint.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1]) // 0 if the parser names none
	hint := ""
	if indentingTab.MatchString(text) {
		hint = " (indent with spaces, not tabs)"
	}
	log.fail(line, "invalid YAML: %.200s%s", printable(parts[2]), hint)
	return nil
}

// parseJSONLines returns a list with an item for each line, or nil after a fault.
func parseJSONLines(text string, log *findings) *yaml.Node {
	list := &yaml.Node{Kind: yaml.SequenceNode, Line: 1}
	for i, line := range strings.Split(text, "\n") {
		if strings.TrimSpace(line) == "" {
			continue
		}
		if err := json.Unmarshal([]byte(line), new(json.RawMessage)); err != nil {
			log.fail(i+1, "invalid JSON: %s", printable(err.Error()))
			return nil
		}
		list.Content = append(list.Content, jsonTree(line, i+1))
	}
	return list
}

// unpaste undoes what copying from a web page adds: a code fence, and spaces that do not break.
func unpaste(text string) string {
	if strings.Contains(text, "\u00a0") {
		text = lineLead.ReplaceAllStringFunc(text, func(lead string) string { return strings.ReplaceAll(lead, "\u00a0", " ") })
	}
	return codeFence.ReplaceAllString(text, "")
}

// withoutComments keeps every line break, so that lines keep their numbers.
func withoutComments(text string) string {
	if !strings.Contains(text, "//") && !strings.Contains(text, "/*") {
		return text
	}
	return stringOrComment.ReplaceAllStringFunc(text, func(match string) string {
		if match[0] == '"' {
			return match
		}
		return " " + strings.Repeat("\n", strings.Count(match, "\n"))
	})
}

// parseYAML leaves aliases unexpanded.
func parseYAML(text string) (*yaml.Node, error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var root *yaml.Node
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return &yaml.Node{Kind: yaml.MappingNode, Line: 1}, nil
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, err
		case len(document.Content) == 0 || isNull(document.Content[0]):
		case root != nil:
			return nil, fmt.Errorf("line %d: a second document starts here, and a file holds one task set", document.Line)
		default:
			root = document.Content[0]
		}
	}
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }

// jsonReader builds YAML's tree from JSON that is known to be valid.
type jsonReader struct {
	decoder      *json.Decoder
	text         string
	offset, line int
}

func jsonTree(text string, firstLine int) *yaml.Node {
	reader := &jsonReader{decoder: json.NewDecoder(strings.NewReader(text)), text: text, line: firstLine}
	reader.decoder.UseNumber()
	return reader.node()
}

func (r *jsonReader) token() json.Token {
	token, _ := r.decoder.Token() // valid JSON gives no error
	end := int(r.decoder.InputOffset())
	r.line += strings.Count(r.text[r.offset:end], "\n")
	r.offset = end
	return token
}

func (r *jsonReader) node() *yaml.Node {
	token := r.token()
	node := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Line: r.line}
	switch token {
	case nil:
		node.Tag, node.Value = "!!null", "null"
		return node
	case json.Delim('{'):
		node.Kind, node.Tag = yaml.MappingNode, "!!map"
	case json.Delim('['):
		node.Kind, node.Tag = yaml.SequenceNode, "!!seq"
	default:
		node.Value = fmt.Sprint(token)
		return node
	}
	for r.decoder.More() {
		node.Content = append(node.Content, r.node())
	}
	r.token()
	return node
}
