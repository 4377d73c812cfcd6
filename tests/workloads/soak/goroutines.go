// SPDX-License-Identifier: GPL-2.0

// Goroutines that grow their stacks, make garbage and recover from faults, until SIGTERM. The
// runtime preempts them with signals, and looks up the interrupted address each time.
package main

import (
	"fmt"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
)

type tree struct {
	left, right *tree
	value       int
}

func grow(depth int) *tree {
	if depth == 0 {
		return &tree{value: 1}
	}
	return &tree{grow(depth - 1), grow(depth - 1), 1}
}

func (node *tree) sum() int {
	if node == nil {
		return 0
	}
	return node.value + node.left.sum() + node.right.sum()
}

func faults(node *tree) (hasFaulted bool) {
	defer func() { hasFaulted = recover() != nil }()
	node.value++
	return false
}

func work(isStopping *atomic.Bool) {
	for !isStopping.Load() {
		sums := make(chan int)
		go func() { sums <- grow(12).sum() }()
		if <-sums != 1<<13-1 || !faults(nil) {
			panic("wrong result")
		}
	}
}

func main() {
	var isStopping atomic.Bool
	var workers sync.WaitGroup
	storm, stop := make(chan os.Signal, 1), make(chan os.Signal, 1)

	signal.Notify(storm, syscall.SIGPIPE)
	signal.Notify(stop, syscall.SIGTERM)
	for i := 0; i < 3; i++ {
		workers.Add(1)
		go func() {
			defer workers.Done()
			work(&isStopping)
		}()
	}
	fmt.Println("ready")
	<-stop
	isStopping.Store(true)
	workers.Wait()
	fmt.Println("ok")
}
