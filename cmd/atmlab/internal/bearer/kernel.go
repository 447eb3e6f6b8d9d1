package bearer

import (
	"cmp"
	"context"
	"net"
	"strings"
	"time"

	"github.com/atmstack/atmstack/atmdev"
	"github.com/atmstack/atmstack/cell"
	"github.com/atmstack/atmstack/q2931"
)

// svcTime bounds placing a call, or beginning to listen. It outlasts the timers
// with which a signalling daemon gives up by itself, and says why.
const svcTime = time.Minute

func checkKernelAddress(s Spec) (err error) {
	if s.Kind == PVC {
		_, err = atmdev.ParsePVCAddr(s.Address)
	} else {
		_, _, err = parseSVC(s.Address)
	}
	return err
}

// parseSVC reads ADDRESS[,SAP].
func parseSVC(text string) (addr q2931.Addr, sap atmdev.SAP, err error) {
	addrText, sapText, _ := strings.Cut(text, ",")
	if addr, err = q2931.ParseAddr(addrText); err == nil {
		sap, err = atmdev.ParseSAP(sapText)
	}
	return addr, sap, err
}

// KernelQoS reads the QoS option.
func (b Bearer) KernelQoS() (atmdev.QoS, error) { return atmdev.ParseQoS(cmp.Or(b.QoS, "ubr")) }

func (b Bearer) pvc() (addr atmdev.PVCAddr, qos atmdev.QoS, err error) {
	if addr, err = atmdev.ParsePVCAddr(b.Address); err == nil {
		qos, err = b.KernelQoS()
	}
	return addr, qos, err
}

// openKernelVC opens a pvc: or svc: bearer, and says which VC that is.
func (b Bearer) openKernelVC(ctx context.Context) (net.Conn, cell.VC, error) {
	open := b.openPVC
	if b.Kind == SVC {
		open = func() (*atmdev.Conn, error) { return b.openSVC(ctx) }
	}
	conn, err := open()
	if err != nil {
		return nil, cell.VC{}, withoutAddress(err)
	}
	return conn, conn.PVCAddr().VC, nil
}

func (b Bearer) openPVC() (*atmdev.Conn, error) {
	addr, qos, err := b.pvc()
	if err != nil {
		return nil, err
	}
	return atmdev.DialPVC(addr, qos)
}

// openSVC calls the bearer's address, or waits for one call to it.
func (b Bearer) openSVC(ctx context.Context) (*atmdev.Conn, error) {
	addr, sap, err := parseSVC(b.Address)
	if err != nil {
		return nil, err
	}
	qos, err := b.KernelQoS()
	if err != nil {
		return nil, err
	}
	setUp, cancel := context.WithTimeout(ctx, svcTime)
	defer cancel()
	if !b.Listen {
		return atmdev.DialSVC(setUp, addr, atmdev.SVCConfig{QoS: qos, SAP: sap})
	}
	listener, err := atmdev.ListenSVC(setUp, atmdev.SVCConfig{Local: addr, QoS: qos, SAP: sap})
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	if b.Logger != nil {
		b.Logger.Info("waiting for a call to " + addr.String())
	}
	conn, err := listener.Accept()
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	return conn.(*atmdev.Conn), nil
}

// openKernelPort opens a pvc: bearer as a source of cells.
func (b Bearer) openKernelPort() (cell.Port, error) {
	addr, qos, err := b.pvc()
	if err != nil {
		return nil, err
	}
	port, err := atmdev.OpenCells(addr, qos)
	if err != nil {
		return nil, withoutAddress(err)
	}
	return port, nil
}

// openKernelVCs opens the adapter of a pvc: bearer.
func (b Bearer) openKernelVCs() (VCs, error) {
	addr, qos, err := b.pvc()
	if err != nil {
		return nil, err
	}
	return kernelVCs{b, addr.Adapter, qos}, nil
}

type kernelVCs struct {
	bearer  Bearer
	adapter int
	qos     atmdev.QoS
}

func (k kernelVCs) Open(_ context.Context, vc cell.VC) (net.Conn, error) {
	conn, err := atmdev.DialPVC(atmdev.PVCAddr{Adapter: k.adapter, VC: vc}, k.qos)
	if err != nil {
		return nil, err
	}
	return k.bearer.Capture.Conn(conn, vc), nil
}

func (kernelVCs) Close() error { return nil }

// withoutAddress leaves the naming of the VC to the bearer.
func withoutAddress(err error) error {
	if op, ok := err.(*net.OpError); ok { //nolint:errorlint // only the outermost layer is to go
		return op.Err
	}
	return err
}
