// SPDX-License-Identifier: GPL-2.0

// Parses and prints a Go source file, for ever.
package main

import (
	"go/format"
	"os"
)

func main() {
	source, err := os.ReadFile(os.Args[1])
	for err == nil {
		_, err = format.Source(source)
	}
	panic(err)
}
