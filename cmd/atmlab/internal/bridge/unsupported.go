//go:build !linux

package bridge

import (
	"errors"
	"fmt"
	"net"

	"github.com/atmstack/atmstack/atmdev"
)

var errNotLinux = fmt.Errorf("%w: bridging needs Linux", errors.ErrUnsupported)

// InKernel needs Linux.
func InKernel(*atmdev.Conn, Config) (Bridge, error) { return nil, errNotLinux }

// InUserSpace needs Linux.
func InUserSpace(net.Conn, Config) (Bridge, error) { return nil, errNotLinux }
