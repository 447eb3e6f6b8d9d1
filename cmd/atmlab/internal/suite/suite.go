// Package suite tests the device at the far end of a line: it holds the built-in
// scripts, turns attempts at a case into a verdict, and reports.
package suite

import (
	"embed"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/atmstack/atmstack/cmd/atmlab/internal/calltext"
	"github.com/atmstack/atmstack/internal/script"
	"github.com/atmstack/atmstack/q2931"
)

//go:embed scripts
var scripts embed.FS

// DefaultAddress is the called address of the examples in the docs.
func DefaultAddress() q2931.Addr {
	return q2931.MustParseAddr("47.0005.80.ffe100.0000.0002.0000.0020ea000757.00")
}

// Load returns the cases of the named files, or with none the built-in suite.
// The files can use its definitions. Calls go to address.
func Load(address q2931.Addr, files ...string) ([]*script.Case, error) {
	p := &script.Parser{Message: calltext.Parse, Words: words(address)}
	names, _ := fs.Glob(scripts, "scripts/*")
	builtIn, err := parseAll(p, names, scripts.ReadFile)
	if err != nil || len(files) == 0 {
		return builtIn, err
	}
	return parseAll(p, files, readLimited)
}

// words holds the elements of a SETUP for a best-effort call at the rate of an E1.
func words(address q2931.Addr) map[string]string {
	w := map[string]string{
		"address": address.String(),
		"aal":     "AAL parameters: 05 8c 05dc 81 05dc 84 00",
		"traffic": "traffic descriptor: 84 0011b0 85 0011b0 be",
		"bearer":  "bearer capability: 90 80",
		"qos":     "QoS: 00 00",
		"called":  "called number: " + address.String(),
	}
	w["usual"] = fmt.Sprintf("%s; %s; %s; %s; %s", w["aal"], w["traffic"], w["bearer"], w["qos"], w["called"])
	return w
}

func parseAll(p *script.Parser, files []string, read func(string) ([]byte, error)) (all []*script.Case, err error) {
	fileOf := map[string]string{}
	for _, file := range files {
		content, err := read(file)
		if err != nil {
			return nil, err
		}
		cases, err := p.Parse(file, content)
		if err != nil {
			return nil, err
		}
		for _, c := range cases {
			if other, taken := fileOf[c.Name]; taken {
				return nil, fmt.Errorf("%s and %s both have a case called %s", other, file, c.Name)
			}
			fileOf[c.Name] = file
		}
		all = append(all, cases...)
	}
	return all, nil
}

// readLimited reads enough of a file to tell that it is too long.
func readLimited(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, script.MaxFileSize+1))
}
