package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/atmstack/atmstack/tools/internal/program"
)

// modules are those that the guest can load.
var modules = []string{
	"atm", "adummy", "clip", "br2684", "tun", "veth",
	"usb-common", "usbcore", "usbip-core", "vhci-hcd", "usbatm", "xusbatm",
}

// A kernel is the one that Debian's linux-image-amd64 depends on.
type kernel struct {
	release string // as uname gives it, such as 6.1.0-40-amd64
	version string // of its packages
}

func findKernel(ctx context.Context) (kernel, error) {
	info, err := program.Output(exec.CommandContext(ctx, "apt-cache", "show", "--no-all-versions", "linux-image-amd64"))
	found := regexp.MustCompile(`(?m)^Depends: linux-image-(\S+) \(= (\S+)\)`).FindStringSubmatch(info)
	if found == nil {
		return kernel{}, errors.Join(errors.New(`apt does not know Debian's kernel: run "apt-get update"`), err)
	}
	return kernel{release: found[1], version: found[2]}, nil
}

// stockFiles returns a folder with vmlinux and the modules.
func (k kernel) stockFiles(ctx context.Context) (string, error) {
	return cached(k.version+"-"+digest("vmlinux "+strings.Join(modules, " ")), func(work string) ([]string, error) {
		if err := k.unpack(ctx, work, "linux-image-"+k.release); err != nil {
			return nil, err
		}
		files := []string{filepath.Join(work, "vmlinux")}
		if err := decompress(ctx, filepath.Join(work, "boot", "vmlinuz-"+k.release), files[0]); err != nil {
			return nil, err
		}
		for _, name := range modules {
			path, err := program.Output(exec.CommandContext(ctx, "find", work, "-name", name+".ko"))
			if err != nil || path == "" {
				return nil, errors.Join(fmt.Errorf("kernel %s has no %s.ko", k.release, name), err)
			}
			files = append(files, strings.TrimSpace(path))
		}
		return files, nil
	})
}

// decompress spares each boot the slow work of unpacking the kernel under
// emulation. QEMU starts the result through its PVH entry point.
func decompress(ctx context.Context, vmlinuz, vmlinux string) error {
	image, err := os.ReadFile(vmlinuz)
	if err != nil {
		return err
	}
	xz := exec.CommandContext(ctx, "xz", "-dc", "--single-stream")
	xz.Stdin = bytes.NewReader(image[max(0, bytes.Index(image, []byte("\xfd7zXZ\x00"))):])
	elf, err := program.Output(xz)
	if err != nil {
		return err
	}
	return os.WriteFile(vmlinux, []byte(elf), 0o644)
}

// unpack downloads packages and extracts them into dir.
func (k kernel) unpack(ctx context.Context, dir string, packages ...string) error {
	for _, name := range packages {
		download := exec.CommandContext(ctx, "apt-get", "download", "-qq", name+"="+k.version)
		download.Dir = dir
		if _, err := program.Output(download); err != nil {
			return fmt.Errorf(`%w(if the package is gone, run "apt-get update")`, err)
		}
		debs, _ := filepath.Glob(filepath.Join(dir, name+"_*.deb"))
		if len(debs) != 1 {
			return fmt.Errorf("apt-get download left %d files for %s", len(debs), name)
		}
		if _, err := program.Output(exec.CommandContext(ctx, "dpkg-deb", "-x", debs[0], dir)); err != nil {
			return err
		}
	}
	return nil
}
