package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/atmstack/atmstack/aal5"
	"github.com/atmstack/atmstack/cmd/internal/cli"
)

// newNoticeLogger returns a logger that tells the user, in plain lines on stderr.
func newNoticeLogger(cmd *cobra.Command) *slog.Logger {
	return slog.New(noticeHandler{out: cmd.ErrOrStderr(), mu: new(sync.Mutex)})
}

// A noticeHandler prints "atmlab: message (key value, ...): error".
type noticeHandler struct {
	out   io.Writer
	mu    *sync.Mutex
	attrs []slog.Attr
}

func (h noticeHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelInfo
}
func (h noticeHandler) WithGroup(string) slog.Handler { return h }

func (h noticeHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.attrs = slices.Concat(h.attrs, attrs)
	return h
}

func (h noticeHandler) Handle(_ context.Context, r slog.Record) error {
	var details []string
	var cause string
	for _, attr := range slices.AppendSeq(slices.Clip(h.attrs), r.Attrs) {
		switch err, isError := attr.Value.Any().(error); {
		case !isError:
			details = append(details, attr.Key+" "+attr.Value.String())
		case errors.Is(err, aal5.ErrDynamipsCRC):
			cause = fmt.Sprintf(": %v; --accept-dynamips-crc accepts them", err)
		default:
			cause = ": " + err.Error()
		}
	}
	line := r.Message
	if len(details) > 0 {
		line += " (" + strings.Join(details, ", ") + ")"
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	_, err := fmt.Fprintln(h.out, "atmlab:", cli.Printable(line+cause))
	return err
}
