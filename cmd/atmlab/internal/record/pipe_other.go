//go:build !linux

package record

import "os"

// finishRecord can do nothing where a pipe cannot be enlarged.
func finishRecord(*os.File, []byte) int { return 0 }
