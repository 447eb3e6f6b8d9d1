package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

// hostPrograms go into the guest with their libraries. Busybox has the rest.
var hostPrograms = []string{
	"/bin/busybox", "/bin/ip",
	"/usr/sbin/atmsigd", "/usr/sbin/atmaddr", "/usr/sbin/atmarpd", "/usr/sbin/atmarp", "/usr/sbin/ilmid",
	"/usr/bin/aread", "/usr/bin/awrite", "/usr/bin/atmdiag", "/usr/bin/ttcp_atm",
}

const initScript = `#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin ATMSTACK_GUEST=%s
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mkdir -p /sbin /run /var/tmp /etc /tmp
chmod 1777 /tmp
ln -s /run /var/run
ln -s /bin/modprobe /sbin/modprobe
touch /etc/atmsigd.conf
depmod
modprobe atm
modprobe tun
ip link set lo up
cd /tmp
kerneltest -test.v -test.parallel 8 -test.timeout 30m -test.run "$(cat /tests)"
echo "` + exitMark + `$?"
poweroff -f
`

func (g *guest) writeInitramfs(ctx context.Context, file, stockDir string) error {
	files := map[string]string{} // the host's file, by its path in the guest
	for _, program := range append(hostPrograms[:len(hostPrograms):len(hostPrograms)], g.programs...) {
		if _, err := os.Stat(program); err != nil {
			return fmt.Errorf("%w: install busybox-static, iproute2 and atm-tools", err)
		}
		files["/bin/"+filepath.Base(program)] = program
		libraries, _ := exec.CommandContext(ctx, "ldd", program).Output() // fails for a static program
		for _, library := range regexp.MustCompile(`/\S+`).FindAllString(string(libraries), -1) {
			files[library] = library
		}
	}
	moduleDir := "/lib/modules/" + g.kernel.release + "/"
	for _, name := range modules {
		files[moduleDir+name+".ko"] = filepath.Join(stockDir, name+".ko")
	}
	if g.name == rebuilt {
		dir, err := g.kernel.rebuiltFiles(ctx)
		if err != nil {
			return err
		}
		files[moduleDir+"atm.ko"] = filepath.Join(dir, "atm.ko")
	}

	a := archive{dirs: map[string]bool{"/": true}}
	for name, source := range files {
		data, err := os.ReadFile(source)
		if err != nil {
			return err
		}
		a.addFile(name, data)
	}
	pattern := "^(" + strings.Join(g.tests, "|") + ")$"
	if _, subtests, ok := strings.Cut(g.options.run, "/"); ok {
		pattern += "/" + subtests
	}
	a.addFile("/tests", []byte(pattern))
	a.addFile("/init", fmt.Appendf(nil, initScript, g.name))
	a.addDir("/proc")
	a.addDir("/sys")
	a.add("TRAILER!!!", 0, nil)
	return os.WriteFile(file, a.Bytes(), 0o644)
}

// An archive is in cpio's "newc" format, which the kernel unpacks as its root.
type archive struct {
	bytes.Buffer
	dirs map[string]bool
}

func (a *archive) addDir(name string) {
	if !a.dirs[name] {
		a.dirs[name] = true
		a.addDir(path.Dir(name))
		a.add(name, 0o040755, nil)
	}
}

func (a *archive) addFile(name string, data []byte) {
	a.addDir(path.Dir(name))
	a.add(name, 0o100755, data)
}

func (a *archive) add(name string, mode int, data []byte) {
	name = strings.TrimPrefix(name, "/") + "\x00"
	a.WriteString("070701")
	// inode, mode, owner, group, links, time, size, two devices, name size, checksum
	for _, field := range []int{0, mode, 0, 0, 1, 0, len(data), 0, 0, 0, 0, len(name), 0} {
		fmt.Fprintf(a, "%08x", field)
	}
	for _, part := range [][]byte{[]byte(name), data} {
		a.Write(part)
		a.Write(make([]byte, -a.Len()&3))
	}
}
