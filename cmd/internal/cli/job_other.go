//go:build !unix

package cli

import (
	"io"
	"os"
)

// Stdin returns standard input.
func Stdin() io.Reader { return os.Stdin }

// There is no job control here.

func inBackground(*os.File) bool    { return false }
func catchSuspend(chan<- os.Signal) {}
func suspend()                      {}
