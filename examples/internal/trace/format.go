package trace

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// A Format is a way to write requests down. The empty Format means "guess".
type Format string

// The formats, named as the -format flag names them.
const (
	Keys          Format = "keys"          // text, one key a line
	CSV           Format = "csv"           // a table with any separator
	TSV           Format = "tsv"           // a table, where tabs win a tie
	AccessLog     Format = "log"           // a web server's access log
	ARC           Format = "arc"           // text: first block, block count, two unused numbers
	LIRS          Format = "lirs"          // text: one number a line, or *
	BE32          Format = "be32"          // big-endian 32-bit keys
	BE64          Format = "be64"          // big-endian 64-bit keys
	OracleGeneral Format = "oracleGeneral" // libCacheSim's 24-byte records
)

// FormatNames lists what [ParseFormat] accepts, for a message.
const FormatNames = "keys, csv, tsv, log, arc, lirs, be32, be64 or oracleGeneral"

// ParseFormat returns the format of that name or file suffix, in any case.
func ParseFormat(name string) (Format, error) {
	if strings.EqualFold(name, "lis") {
		return ARC, nil
	}
	for _, f := range []Format{Keys, CSV, TSV, AccessLog, ARC, LIRS, BE32, BE64, OracleGeneral} {
		if strings.EqualFold(name, string(f)) {
			return f, nil
		}
	}
	return "", errors.New("want " + FormatNames)
}

func (f Format) binary() bool { return f == BE32 || f == BE64 || f == OracleGeneral }
func (f Format) table() bool  { return f == CSV || f == TSV }

// formatOfName returns the format that a file's suffix states, if any.
func formatOfName(name string) Format {
	parts := strings.Split(strings.ToLower(filepath.Base(name)), ".")
	for _, suffix := range slices.Backward(parts[1:]) {
		switch suffix {
		case "gz", "xz", "zst", "zstd", "bin":
			continue
		case "log": // people call any text a log
			return ""
		}
		f, _ := ParseFormat(suffix) // an unknown suffix states nothing
		return f
	}
	return ""
}

// chooseFormat goes by the option, then the name, then the content. It returns
// "" for text whose format depends on its lines.
func (b *builder) chooseFormat(sample []byte) (Format, error) {
	if b.opt.Format != "" {
		return b.opt.Format, nil
	}
	switch named := formatOfName(b.opt.Name); {
	case named.binary() && isPlainText(sample):
		return "", fmt.Errorf("the name says %s, but the content is text; say which with -format", named)
	case named.binary(), !isBinary(sample):
		return named, nil
	case named != "":
		return "", fmt.Errorf("the name says %s, but the content is binary; say which with -format", named)
	case isOracleGeneral(sample):
		return OracleGeneral, nil
	}
	format := guessKeyWidth(sample)
	if format == "" {
		return "", errors.New("the content is binary and does not show its format; give -format be32, be64 or oracleGeneral")
	}
	b.notef("read as %s, going by how keys repeat; -format overrides this", format)
	return format, nil
}
