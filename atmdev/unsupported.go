//go:build !linux

package atmdev

import (
	"context"
	"errors"
	"io"
	"os"
	"runtime"

	"github.com/atmstack/atmstack/q2931"
)

var errNotLinux = explain(errors.ErrUnsupported,
	"%w: they are unsupported on %s and need Linux; a udp: bearer works everywhere", ErrNoATM, runtime.GOOS)

// No socket is ever made here.
type socket struct{ file *os.File }

func (*socket) receive([]byte, bool) (int, error)   { return 0, errNotLinux }
func (*socket) send([]byte) error                   { return errNotLinux }
func (*socket) accept() (*Conn, error)              { return nil, errNotLinux }
func (*socket) shutdown(context.Context, int) error { return errNotLinux }
func (*socket) progress() uint64                    { return 0 }
func (*socket) closeListener() error                { return errNotLinux }

func connectPVC(PVCAddr, QoS) (*Conn, error)                           { return nil, errNotLinux }
func connectSVC(context.Context, q2931.Addr, SVCConfig) (*Conn, error) { return nil, errNotLinux }
func listenSVC(context.Context, SVCConfig) (*Listener, error)          { return nil, errNotLinux }
func readAdapters(bool) ([]Adapter, error)                             { return nil, errNotLinux }
func attachUSB(context.Context) (io.ReadWriteCloser, error)            { return nil, errNotLinux }
func findUSBAdapter(string) (int, bool)                                { return 0, false }
