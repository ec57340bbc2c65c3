//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A fault is what happens to a process at one of its steps on the disk.
type fault string

const (
	crash    fault = "crash"     // it is killed just before the step
	fullDisk fault = "full disk" // that step fails with ENOSPC, and so does every later one but a removal
)

// diskCalls names the system calls that change a directory or make it last.
var diskCalls = map[uint64]string{
	unix.SYS_WRITE: "write", unix.SYS_FSYNC: "sync", unix.SYS_MKDIRAT: "mkdir", unix.SYS_LINKAT: "link",
	unix.SYS_RENAMEAT: "rename", unix.SYS_RENAMEAT2: "rename", unix.SYS_UNLINKAT: "remove",
}

// A tracer follows every thread of its own child with ptrace, and counts the
// child's steps below one directory. The program needs no hook for it.
type tracer struct {
	below string
	fault fault
	// strikes is asked before each step, and is given the earlier ones too.
	strikes func(steps []string) bool

	steps   []string
	struck  bool
	failing map[int]bool // the threads whose call is to return ENOSPC
}

// run returns the exit status, or -1 after a kill. cmd's output must go to files.
func (tr *tracer) run(cmd *exec.Cmd) (int, error) {
	runtime.LockOSThread() // only the thread that started the child may trace it
	defer runtime.UnlockOSThread()
	cmd.SysProcAttr = &syscall.SysProcAttr{Ptrace: true, Setpgid: true}
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	defer func() { _ = cmd.Process.Release() }()
	defer time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }).Stop()
	pid := cmd.Process.Pid
	tr.failing = map[int]bool{}
	for first := true; ; first = false {
		var status unix.WaitStatus
		thread, err := unix.Wait4(-pid, &status, unix.WALL, nil)
		switch {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return 0, err
		case status.Stopped():
			if first {
				_ = unix.PtraceSetOptions(pid, unix.PTRACE_O_TRACECLONE|unix.PTRACE_O_TRACESYSGOOD|unix.PTRACE_O_EXITKILL)
			}
			// These calls fail only for a thread that has died meanwhile.
			_ = unix.PtraceSyscall(thread, tr.stopped(pid, thread, status.StopSignal()))
		case thread == pid:
			return status.ExitStatus(), nil
		}
	}
}

// stopped returns the signal that the thread is to get.
func (tr *tracer) stopped(pid, thread int, signal syscall.Signal) int {
	switch signal {
	case unix.SIGTRAP, unix.SIGSTOP: // a new thread
		return 0
	case unix.SIGTRAP | 0x80:
		tr.atCall(pid, thread)
		return 0
	}
	return int(signal)
}

func (tr *tracer) atCall(pid, thread int) {
	result := func(errno syscall.Errno) uint64 { return -uint64(errno) }
	var regs unix.PtraceRegs
	if unix.PtraceGetRegs(thread, &regs) != nil {
		return
	}
	if tr.failing[thread] {
		delete(tr.failing, thread)
		regs.Rax = result(unix.ENOSPC)
		_ = unix.PtraceSetRegs(thread, &regs)
		return
	}
	call, entering := diskCalls[regs.Orig_rax], regs.Rax == result(unix.ENOSYS)
	if call == "" || !entering {
		return
	}
	path := subjectOf(thread, call, &regs)
	if !strings.HasPrefix(path, tr.below) || tr.struck && call == "remove" {
		return
	}
	if !tr.struck {
		tr.steps = append(tr.steps, call+" "+filepath.Base(path))
		if tr.struck = tr.strikes(tr.steps); !tr.struck {
			return
		}
	}
	regs.Orig_rax, tr.failing[thread] = math.MaxUint64, true // no such call
	_ = unix.PtraceSetRegs(thread, &regs)
	if tr.fault == crash {
		_ = unix.Kill(pid, unix.SIGKILL)
	}
}

// subjectOf returns the file that a call is about: for a rename, its new name.
func subjectOf(thread int, call string, regs *unix.PtraceRegs) string {
	address := regs.Rsi
	switch call {
	case "write", "sync":
		path, _ := os.Readlink(fmt.Sprintf("/proc/%d/fd/%d", thread, regs.Rdi))
		return path
	case "rename", "link":
		address = regs.R10
	}
	text := make([]byte, 512)
	_, _ = unix.PtracePeekData(thread, uintptr(address), text) // the name ends before the memory does
	return unix.ByteSliceToString(text)
}
