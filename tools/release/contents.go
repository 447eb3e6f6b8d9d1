package main

import (
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/atmstack/atmstack/tools/internal/program"
)

// A file is one member of an archive.
type file struct {
	data []byte
	mode fs.FileMode
}

// files are keyed by their paths in the archive.
type files map[string]file

func (f files) add(name, source string, mode fs.FileMode) error {
	data, err := os.ReadFile(source)
	f[name] = file{data, mode}
	return err
}

type checkout struct {
	root      string
	committed time.Time
	env       []string
}

func openCheckout() (c checkout, err error) {
	if c.root, err = program.Root(); err != nil {
		return c, err
	}
	date, err := c.run("git", "log", "-1", "--format=%cI")
	if err != nil {
		return c, err
	}
	if changes, _ := c.run("git", "status", "--porcelain"); changes != "" {
		log.Print("release: warning: the archives include changes that are not committed")
	}
	c.committed, err = time.Parse(time.RFC3339, strings.TrimSpace(date))
	c.committed = c.committed.UTC()
	return c, err
}

func (c checkout) run(name string, args ...string) (string, error) {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = c.root, append(os.Environ(), c.env...)
	return program.Output(cmd)
}

// contents returns the commands, the manual, the lab files and the licences.
func (c checkout) contents(version, goos, goarch string) (files, error) {
	// Routers seldom have floating point, and older ARM boards are common.
	c.env = []string{"GOOS=" + goos, "GOARCH=" + goarch, "CGO_ENABLED=0", "GOAMD64=v1", "GOARM=6", "GOMIPS=softfloat"}
	f := files{}
	if err := c.addCommands(f, version); err != nil {
		return nil, err
	}
	tracked, err := c.run("git", "ls-files", "README.md", "LICENSE", "docs", "examples/labs")
	if err != nil {
		return nil, err
	}
	for name := range strings.FieldsSeq(tracked) {
		if err := f.add(name, filepath.Join(c.root, name), 0o644); err != nil {
			return nil, err
		}
	}
	return f, c.addLicences(f)
}

func (c checkout) addCommands(f files, version string) error {
	dir, err := os.MkdirTemp("", "atmstack-release")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	linker := "-ldflags=-s -w -X " + program.Module + "/cmd/internal/cli.version=" + version
	if _, err := c.run("go", "build", "-trimpath", "-buildvcs=false", linker, "-o", dir, "./cmd/..."); err != nil {
		return err
	}
	commands, err := os.ReadDir(dir)
	for _, command := range commands {
		if err := f.add(command.Name(), filepath.Join(dir, command.Name()), 0o755); err != nil {
			return err
		}
	}
	return err
}

var licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice)`)

// addLicences adds the terms of each module that is compiled into the commands.
func (c checkout) addLicences(f files) error {
	const format = `{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{else}}go {{.Root}}{{end}}`
	modules, err := c.run("go", "list", "-deps", "-f", format, "./cmd/...")
	if err != nil {
		return err
	}
	for line := range strings.Lines(modules) {
		module, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		entries, err := os.ReadDir(dir)
		if err != nil {
			return fmt.Errorf("the licence of %s: %w", module, err)
		}
		for _, entry := range entries {
			if name := entry.Name(); licenceName.MatchString(name) && !entry.IsDir() {
				if err := f.add(path.Join("licenses", module, name), filepath.Join(dir, name), 0o644); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
